import * as Y14 from '@y/y'
import { describe, expect, test } from 'vitest'
import * as Y from 'yjs'
import { diff, encode, isEmpty, merge, padding, Pieces, scan, sizeOf, subtract } from '../../shared/update/index.ts'
import { docOf } from '../support/documents.js'
import { contentOf, richHistory } from '../support/histories.js'
import { seeded } from '../support/random.js'

/** The IDs of all that a user could see. It goes by items, so that it serves both versions of Yjs. */
function shownIn(doc) {
  return [...doc.store.clients]
    .sort(([a], [b]) => a - b)
    .flatMap(([client, structs]) =>
      structs
        .filter(({ content, deleted }) => content && !deleted)
        .map(({ id, length }) => `${client}:${id.clock}+${length}`),
    )
}

function lengthShownIn(doc, isCounted = () => true) {
  const items = [...doc.store.clients.values()].flat().filter(({ content, deleted }) => content && !deleted)
  return items.filter(isCounted).reduce((sum, { length }) => sum + length, 0)
}

function largeHistory(seed, random) {
  const history = richHistory(seed)
  const whole = docOf(...history)
  whole.getText('text').insert(0, 'a😀表é'.repeat(random.below(5000)))
  whole.getArray('array').insert(
    0,
    Array.from({ length: random.below(9000) }, (_, index) => index),
  )
  return { history, whole, update: scan(Y.encodeStateAsUpdate(whole)) }
}

/** Gives the peer some pieces, calling `check` after each, and then the rest. */
async function syncInPieces({ Yjs, peer, update, spareBytes, random, check }) {
  const theirs = Yjs.decodeStateVector(Yjs.encodeStateVector(peer))
  const missing = diff(update, theirs)
  const pieces = new Pieces(missing, theirs, spareBytes)
  const sent = []
  for (let left = random.below(12); left > 0; left--) {
    const piece = await pieces.take(1 + random.below(8000))
    if (isEmpty(piece)) break
    expect(sizeOf(piece)).toBeLessThan(8000 + 32 * 1024)
    Yjs.applyUpdate(peer, encode(scan(encode(piece))))
    sent.push(piece)
    check()
  }
  Yjs.applyUpdate(peer, encode(scan(encode(subtract(missing, merge(sent))))))
  return sent.length
}

describe.each([
  ['Yjs 13', Y],
  ['Yjs 14', Y14],
])('%s', (_, Yjs) => {
  const peerWith = (updates) => {
    const peer = new Yjs.Doc()
    Yjs.applyUpdate(peer, Y.encodeStateAsUpdate(docOf(...updates)))
    return peer
  }
  const asYjs13 = (peer) => docOf(Yjs.encodeStateAsUpdate(peer))

  test('pieces are small and show nothing, and with the rest they give the whole', async () => {
    let count = 0
    for (let seed = 0; seed < 40; seed++) {
      const random = seeded(seed)
      const { history, whole, update } = largeHistory(seed, random)
      const peer = peerWith(history.slice(0, random.below(history.length)))
      const before = shownIn(peer)
      const check = () => expect(shownIn(peer)).toEqual(before)
      count += await syncInPieces({ Yjs, peer, update, spareBytes: Infinity, random, check })
      expect(contentOf(asYjs13(peer))).toEqual(contentOf(whole))
    }
    expect(count).toBeGreaterThan(100)
  })

  test('where no values of maps can be held back, nothing but those shows', async () => {
    const isNoMapValue = ({ parentSub, content }) => parentSub === null || content.type !== undefined
    for (let seed = 100; seed < 125; seed++) {
      const random = seeded(seed)
      const { whole, update } = largeHistory(seed, random)
      const peer = peerWith([])
      const check = () => expect(lengthShownIn(peer, Yjs === Y ? undefined : isNoMapValue)).toBe(0)
      await syncInPieces({ Yjs, peer, update, spareBytes: 0, random, check })
      expect(contentOf(asYjs13(peer))).toEqual(contentOf(whole))
    }
  })

  test('padding changes nothing', () => {
    const peer = peerWith(richHistory(1))
    const before = Yjs.encodeStateAsUpdate(peer)
    Yjs.applyUpdate(peer, padding(16_384))
    expect([Yjs.encodeStateAsUpdate(peer), padding(16_384).length > 16_000]).toEqual([before, true])
  })
})

test('what builds on content behind a gap is held back from a Yjs 14 peer that may have that content', async () => {
  const author = new Y.Doc()
  const updates = []
  author.on('update', (update) => updates.push(update))
  author.getText('skipped').insert(0, 'never accepted')
  author.getText('text').insert(0, 'behind the gap')
  author.getText('text').insert(3, 'new')
  const peer = new Y14.Doc()
  Y14.applyUpdate(peer, updates[1])

  const theirs = Y14.decodeStateVector(Y14.encodeStateVector(peer))
  const pieces = new Pieces(diff(merge(updates.slice(1).map(scan)), theirs), theirs, Infinity)
  Y14.applyUpdate(peer, encode(await pieces.take(Infinity)))
  expect(peer.get('text').toString()).toBe('behind the gap')
})
