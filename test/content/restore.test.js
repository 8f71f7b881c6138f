import { readFileSync } from 'node:fs'
import * as Y14 from '@y/y'
import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { Tree } from '../../shared/content/tree/tree.ts'
import { toJson } from '../../shared/content/json/read.ts'
import { restore } from '../../shared/content/restore/restore.ts'
import { MOST_COPIES } from '../../shared/content/tree/memory.ts'
import { fold, isEmpty, scan } from '../../shared/update/index.ts'
import { collaboration, withhold } from '../support/collaboration.js'
import { docOf, textOf, typing, updatesOf } from '../support/documents.js'
import { load13, load14, merged, outlineOfDoc, outlineOfTree, seeds } from '../support/outlines.js'
import { seeded } from '../support/random.js'
import { updateOf } from '../support/structs.js'

const LIVE = { withIds: false }
const sample = (name) => new Uint8Array(readFileSync(new URL(`../fixtures/editors/${name}`, import.meta.url)))
/** An empty node reads in one of two ways, by whether anything in its root shows that it is from Yjs 14. */
const jsonOf = (update) => JSON.parse(String(Buffer.from(toJson(update))).replaceAll('{"$xml":[]}', '{}'))
const stateOf = (doc) => Y.encodeStateAsUpdate(doc)

test('after a restore the document holds what the version held, and a second restore is empty', () => {
  const outcomes = { restored: 0, refused: 0 }
  for (const seed of seeds(30)) {
    const random = seeded(seed)
    const version = random.pick([13, 14])
    const { early, late } = withhold(
      collaboration(seed, { version, steps: 40 }).updates,
      random,
      random.pick([0, 0, 0.1]),
    )
    const maybeFolded = (update) => (random.chance(0.5) ? Uint8Array.from(fold(update)) : update)
    const earlier = maybeFolded(merged(...early.slice(0, 1 + random.below(early.length))))
    const present = maybeFolded(merged(...early, ...(random.chance(0.5) ? late : [])))

    let edit
    try {
      edit = restore({ present, earlier }).update
    } catch (error) {
      expect([error.code, late.length > 0], `seed ${seed}`).toEqual(['conflict', true])
      outcomes.refused++
      continue
    }
    const restored = merged(present, edit)
    const expected = outlineOfDoc(load14(earlier), LIVE)
    expect(outlineOfDoc(load14(present, edit), LIVE), `seed ${seed}`).toEqual(expected)
    expect(outlineOfTree(new Tree(restored), LIVE), `seed ${seed}`).toEqual(expected)
    expect(jsonOf(restored), `seed ${seed}`).toEqual(jsonOf(earlier))
    expect(isEmpty(scan(restore({ present: restored, earlier }).update)), `seed ${seed}`).toBe(true)
    if (late.length === 0) expect(outlineOfDoc(load13(present, edit), LIVE), `seed ${seed}`).toEqual(expected)
    outcomes.restored++
  }
  expect(outcomes.refused).toBeLessThan(outcomes.restored / 5)
})

test.each(['tiptap', 'blocknote', 'lexical', 'quill'])(
  "%s's document is restored after parts of it, or all, were deleted",
  (editor) => {
    const earlier = sample(`${editor}.yjs`)
    for (const share of [0.2, 1]) {
      const [doc, random] = [docOf(earlier), seeded(1)]
      const items = [...doc.store.clients.values()].flat().filter((item) => item instanceof Y.Item)
      doc.transact((transaction) => items.forEach((item) => random.chance(share) && item.delete(transaction)))
      const present = stateOf(doc)
      expect(jsonOf(present)).not.toEqual(jsonOf(earlier))
      expect(outlineOfDoc(load13(present, restore({ present, earlier }).update), LIVE)).toEqual(
        outlineOfDoc(load13(earlier), LIVE),
      )
    }
  },
)

test('only what differs is written; anchors in text that stayed keep their place, and the others go behind the restored text', () => {
  const doc = docOf(...updatesOf(typing(`one two three${'.'.repeat(10_000)}`)))
  const text = doc.getText('text')
  const earlier = stateOf(doc)
  const anchors = [1, 5, 10].map((index) => Y.createRelativePositionFromTypeIndex(text, index))
  text.delete(4, 3)
  text.insert(4, '2')
  const edit = restore({ present: stateOf(doc), earlier }).update
  expect(edit.length).toBeLessThan(50)
  Y.applyUpdate(doc, edit)
  expect(String(text)).toBe(textOf(earlier))
  expect(anchors.map((anchor) => Y.createAbsolutePositionFromRelativePosition(anchor, doc).index)).toEqual([1, 7, 10])
})

test.each([
  ['had no such key', () => {}],
  ['had another map there', (meta) => meta.set('users', new Y.Map())],
])("Y.PermanentUserData's map under a key outlives a restore of a version that %s", (_, prepare) => {
  const doc = new Y.Doc()
  const meta = doc.getMap('meta')
  meta.set('title', 'old')
  prepare(meta)
  const earlier = stateOf(doc)
  meta.set('title', 'new')
  new Y.PermanentUserData(doc, meta.set('users', new Y.Map())).setUserMapping(doc, doc.clientID, 'ada')
  const restored = docOf(stateOf(doc), restore({ present: stateOf(doc), earlier }).update)
  expect(restored.getMap('meta').toJSON()).toEqual({ title: 'old', users: { ada: { ids: [doc.clientID], ds: [] } } })
})

test('what it copies is listed only if that is asked for, and only up to a limit', () => {
  const present = updateOf([])
  const letters = (count) =>
    updateOf(
      [{ client: 1, parent: 'text', text: 'a'.repeat(2 * count) }],
      Array.from({ length: count }, (_, index) => [1, 2 * index, 1]),
    )
  expect(restore({ present, earlier: letters(2) }).copies).toEqual([])
  expect(restore({ present, earlier: letters(2), withCopies: true }).copies).toMatchObject([
    { clock: 0, length: 1, fromClient: 1, fromClock: 1 },
    { clock: 1, length: 1, fromClient: 1, fromClock: 3 },
  ])
  const { update, copies } = restore({ present, earlier: letters(MOST_COPIES + 5), withCopies: true })
  expect([textOf(update).length, copies.length]).toEqual([MOST_COPIES + 5, MOST_COPIES])
})

test('an emoji that a later edit cut in two is whole again', () => {
  const [earlier, later] = updatesOf(typing('a😀b'), (doc) => doc.getText('text').insert(2, '|'))
  const present = merged(earlier, later)
  expect(textOf(present, restore({ present, earlier }).update)).toBe('a😀b')
})

test('a version of Yjs 14 with a gap is restored, in the shape of Yjs 14', () => {
  const doc = Object.assign(new Y14.Doc(), { clientID: 2 ** 40 })
  const updates = []
  doc.on('update', (update) => updates.push(update))
  doc.get('suggestion').insert(0, 'never accepted')
  doc.get('default').insert(0, [new Y14.Node('paragraph')])
  doc.get('default').get(0).insert(0, 'behind the gap')
  doc.get('default').get(0).delete(0, 7)
  const [earlier, present] = [merged(...updates.slice(1, 3)), merged(...updates.slice(1))]
  const restored = load14(present, restore({ present, earlier }).update)
  expect(restored.get('default').toJSON()).toEqual({ children: [{ name: 'paragraph', children: ['behind the gap'] }] })
})

test('types may nest deeper than the call stack goes, and an array may have very many holes', () => {
  const many = Array.from({ length: 15_000 }, (_, index) => index)
  const nested = many.map((clock) => ({ client: 1, parent: clock ? [1, clock - 1] : 'root', type: 0 }))
  const cases = [
    [nested, [[1, 0, 1]]],
    [nested, [[1, many.length - 1, 1]]],
    [[{ client: 1, values: [...many, ...many] }], many.map((index) => [1, 2 * index, 1])],
  ]
  for (const [structs, deletes] of cases) {
    const [earlier, present] = [updateOf(structs), updateOf(structs, deletes)]
    const restored = merged(present, restore({ present, earlier }).update)
    expect(Buffer.compare(toJson(restored), toJson(earlier))).toBe(0)
    expect(isEmpty(scan(restore({ present: restored, earlier }).update))).toBe(true)
  }
})
