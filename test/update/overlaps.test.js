import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { encode, merge, scan, subtract } from '../../shared/update/index.ts'
import { docOf } from '../support/documents.js'
import { contentOf, richHistory } from '../support/histories.js'
import { seeded } from '../support/random.js'

/** The content of each clock that an update has, by ID. */
function unitsOf(bytes) {
  const units = new Map()
  for (const { id, content } of Y.decodeUpdate(bytes).structs) {
    content?.getContent().forEach((value, index) => units.set(`${id.client}:${id.clock + index}`, value))
  }
  return units
}

/** Some stretches of what one client might have written, all made of this mark. */
function someStretches(mark, random) {
  const doc = Object.assign(new Y.Doc(), { clientID: 1 + random.below(2) })
  const updates = []
  doc.on('update', (update) => updates.push(update))
  for (let left = 12; left > 0; left--) {
    const length = 1 + random.below(9)
    if (random.chance(0.5)) doc.getText('text').insert(0, mark.repeat(length))
    else doc.getArray('array').push(Array(length).fill(mark))
  }
  return encode(merge(updates.filter(() => random.chance(0.5)).map(scan)))
}

test('where updates have other content under the same IDs, the first of them counts', () => {
  for (let seed = 0; seed < 300; seed++) {
    const random = seeded(seed)
    const updates = ['a', 'é', '表', 'd', 'e'].map((mark) => someStretches(mark, random))
    const expected = new Map(updates.toReversed().flatMap((update) => [...unitsOf(update)]))
    expect(unitsOf(encode(scan(encode(merge(updates.map(scan))))))).toEqual(expected)
  }
})

test('a subtraction leaves exactly the IDs that are not held', () => {
  for (let seed = 0; seed < 300; seed++) {
    const random = seeded(seed)
    const [update, held] = ['é', 'b'].map((mark) => someStretches(mark, random))
    const expected = new Map([...unitsOf(update)].filter(([id]) => !unitsOf(held).has(id)))
    expect(unitsOf(encode(scan(encode(subtract(scan(update), scan(held))))))).toEqual(expected)
  }
})

test('a whole state that fills the holes between some of its own edits gives the same document', () => {
  for (let seed = 0; seed < 150; seed++) {
    const random = seeded(seed)
    const history = richHistory(seed)
    const whole = Y.encodeStateAsUpdate(docOf(...history))
    const merged = merge([...history.filter(() => random.chance(0.1)), whole].map(scan))
    expect(contentOf(docOf(encode(scan(encode(merged)))))).toEqual(contentOf(docOf(whole)))
  }
})

test('a cut inside a surrogate pair leaves U+FFFD on either side, as in Yjs', () => {
  const typed = (...texts) => {
    const doc = Object.assign(new Y.Doc(), { clientID: 1 })
    const updates = []
    doc.on('update', (update) => updates.push(scan(update)))
    for (const text of texts) doc.getText('text').insert(doc.getText('text').length, text)
    return updates
  }
  const merged = merge([typed('a', 'bc')[1], typed('😀😀😀')[0]])
  expect(docOf(encode(merged)).getText('text').toString()).toBe('\ufffdbc\ufffd😀')
})

test('updates of many thousand clients and deleted ranges merge as Yjs merges them', () => {
  const random = seeded(1)
  const parts = Array.from({ length: 3 }, () => {
    const encoded = Array.from({ length: 1500 }, () => {
      const doc = Object.assign(new Y.Doc(), { clientID: random.below(3000) })
      doc.getText('text').insert(0, 'abcdef')
      doc.gc = false
      doc.getText('text').delete(random.below(6), 1)
      return scan(Y.encodeStateAsUpdate(doc))
    })
    return encode(merge(encoded))
  })
  const [ours, theirs] = [encode(merge(parts.map(scan))), Y.mergeUpdates(parts)].map((update) => Y.decodeUpdate(update))
  expect(ours.ds).toEqual(theirs.ds)
  const lengthOf = ({ structs }) => structs.reduce((sum, { length }) => sum + length, 0)
  expect(lengthOf(ours)).toBe(lengthOf(theirs))
})
