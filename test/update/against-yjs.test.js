import fc from 'fast-check'
import { expect, test } from 'vitest'
import * as Y from 'yjs'
import {
  decodeStateVector,
  diff,
  encode,
  encodeStateVector,
  isEmpty,
  merge,
  scan,
  scanInSlices,
} from '../../shared/update/index.ts'
import { fold, stateVectorOf, subtract } from '../../shared/update/index.ts'
import { docOf, largeDocument } from '../support/documents.js'
import { contentOf, richHistory } from '../support/histories.js'
import { seeded } from '../support/random.js'

const mergeBytes = (updates) => encode(merge(updates.map(scan)))
const contentAfter = (...updates) => contentOf(docOf(...updates))

/** `some` has gaps, overlaps and no order. */
function forHistories(check) {
  const property = fc.property(fc.nat(), fc.integer({ min: 1, max: 60 }), (seed, steps) => {
    const random = seeded(seed)
    const all = richHistory(seed, steps)
    const pickSome = () => all.map(() => random.pick(all))
    check({ all, some: pickSome(), others: pickSome(), earlier: all.slice(0, random.below(all.length + 1)) })
  })
  fc.assert(property, { seed: 1, numRuns: 150 })
}

test('every update that Yjs makes is accepted, and encoded again as it was', () => {
  forHistories(({ all, some }) => {
    for (const update of all) expect(Buffer.compare(encode(scan(update)), update)).toBe(0)
    expect(() => scan(Y.mergeUpdates(some))).not.toThrow()
    expect(() => scan(Y.encodeStateAsUpdate(docOf(...some)))).not.toThrow()
  })
})

test('a merge gives the document that its parts give', () => {
  forHistories(({ all, some }) => expect(contentAfter(mergeBytes([...some, ...all]))).toEqual(contentAfter(...all)))
})

test('merges with gaps lose nothing that later fills in', () => {
  forHistories(({ all, some }) => {
    const rest = all.filter((update) => !some.includes(update))
    expect(contentAfter(mergeBytes([mergeBytes(some), mergeBytes(rest)]))).toEqual(contentAfter(...all))
    expect(contentAfter(mergeBytes(some), mergeBytes(rest))).toEqual(contentAfter(...all))
  })
})

test('the state vector is that of Yjs, and claims nothing beyond a gap', () => {
  forHistories(({ some }) => {
    const merged = mergeBytes(some)
    const ours = decodeStateVector(encodeStateVector(stateVectorOf(scan(merged))))
    expect(ours).toEqual(Y.decodeStateVector(Y.encodeStateVectorFromUpdate(merged)))
  })
})

test('a diff brings a peer up to date, with no struct that it has', () => {
  forHistories(({ all, earlier }) => {
    const theirs = Y.decodeStateVector(Y.encodeStateVector(docOf(...earlier)))
    const missing = encode(diff(scan(mergeBytes(all)), theirs))
    expect(contentAfter(...earlier, missing)).toEqual(contentAfter(...all))
    for (const [client, clock] of Y.parseUpdateMeta(missing).from) expect(clock).toBe(theirs.get(client) ?? 0)
  })
})

test('subtracting leaves all that is new, and nothing once it is held', () => {
  forHistories(({ all, some, others }) => {
    const [held, sent] = [scan(mergeBytes(some)), scan(mergeBytes(others))]
    const news = scan(encode(subtract(sent, held)))
    const rest = all.filter((update) => !some.includes(update) && !others.includes(update)).map(scan)
    expect(contentAfter(encode(merge([held, news, ...rest])))).toEqual(contentAfter(...all))
    expect(isEmpty(subtract(sent, merge([held, news])))).toBe(true)
  })
})

test('a fold keeps the content, and whatever still waits for its dependencies', () => {
  forHistories(({ all, some }) => {
    const rest = all.filter((update) => !some.includes(update))
    expect(contentAfter(mergeBytes([fold(mergeBytes(some)), ...rest]))).toEqual(contentAfter(...all))
  })
})

test('a diff from any clock cuts a struct as Yjs does', () => {
  const doc = new Y.Doc()
  doc.getText('text').insert(0, 'a😀表b')
  doc.getText('text').insert(1, 'between')
  doc.getText('text').delete(2, 3)
  doc.getArray('array').push([1, 'two', { three: 3 }])
  const update = Y.encodeStateAsUpdate(doc)
  for (let clock = 0; clock <= Y.getState(doc.store, doc.clientID); clock++) {
    const peer = new Map([[doc.clientID, clock]])
    expect([...encode(diff(scan(update), peer))]).toEqual([...Y.diffUpdate(update, Y.encodeStateVector(peer))])
  }
})

test('scanning in slices finds what scanning at once does', async () => {
  const update = largeDocument(1_000_000)
  const withoutBytes = ({ spans }) => spans.map((span) => ({ ...span, bytes: undefined }))
  expect(withoutBytes(await scanInSlices(update))).toEqual(withoutBytes(scan(update)))
})
