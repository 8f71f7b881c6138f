import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { atOnce } from '../../shared/async/slices.ts'
import { difference, groupDigests, holdingsOf, summarize } from '../../shared/mirror/difference.ts'
import { encode, isEmpty, merge, scan, subtract } from '../../shared/update/index.ts'
import { seeded } from '../support/random.js'

/** What the mirror is sent, and the bytes that went either way. */
function exchange(source, mirror) {
  const groups = atOnce(groupDigests(atOnce(holdingsOf(source))))
  const summary = atOnce(summarize(atOnce(holdingsOf(mirror)), groups))
  const sent = summary ? encode(atOnce(difference(source, summary))) : encode(merge([]))
  return { summary, sent: scan(sent), bytes: groups.join().length + (summary?.length ?? 0) + sent.length }
}

test('a mirror is sent all that it lacks, whichever updates each side has', () => {
  for (let seed = 1; seed <= 30; seed++) {
    const { next: random, below } = seeded(seed)
    const [doc, updates] = [new Y.Doc(), []]
    doc.on('update', (update) => updates.push(scan(update)))
    const text = doc.getText('text')
    for (let step = 0; step < 200; step++) {
      if (random() < 0.01 * (seed % 10)) doc.clientID = below(2 ** 32)
      if (text.length > 5 && random() < 0.6) text.delete(below(text.length - 2), 1 + below(2))
      else text.insert(below(text.length), 'abcdefgh')
    }
    const [source, mirror] = [0, 1]
      .map(() => random() ** 0.2)
      .map((share) => merge(updates.filter(() => random() < share)))
    const { sent } = exchange(source, mirror)
    expect(isEmpty(subtract(source, merge([mirror, sent]))), `seed ${seed}`).toBe(true)
    expect(isEmpty(subtract(sent, source))).toBe(true)
    expect(subtract(sent, mirror).spans).toHaveLength(sent.spans.length)
    expect(exchange(source, scan(encode(source))).summary).toBeUndefined()
  }
})

test('one more delete costs a small part of the delete set and of the state vector', () => {
  const doc = new Y.Doc()
  const text = doc.getText('text')
  for (let client = 1; client <= 1000; client++) {
    doc.clientID = client * 1_000_003
    doc.getMap('visits').set(`${client}`, 1)
  }
  text.insert(0, 'x'.repeat(20_000))
  doc.transact(() => text.applyDelta(Array.from({ length: 10_000 }, () => [{ retain: 1 }, { delete: 1 }]).flat()))
  const [before, stateVector] = [scan(Y.encodeStateAsUpdate(doc)), Y.encodeStateVector(doc)]
  text.delete(5000, 1)
  const usual = stateVector.length + Y.encodeStateAsUpdate(doc, stateVector).length
  expect(exchange(scan(Y.encodeStateAsUpdate(doc)), before).bytes).toBeLessThan(usual / 10)
})

test.each([[[]], [[0, 0]], [[1, 1, 1, 5, 1, 0, 0, 0]], [[1, 1, 2, 5, 0, 0, 5, 0, 0]], [[1, 1, 0, 9]]])(
  'the summary %j is refused',
  (bytes) => expect(() => atOnce(difference(merge([]), Uint8Array.from(bytes)))).toThrow(/summary/),
)
