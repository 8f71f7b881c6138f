import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { Tree } from '../../shared/content/tree/tree.ts'
import { collaboration, withhold } from '../support/collaboration.js'
import { updatesOf } from '../support/documents.js'
import { load13, load14, merged, outlineOfDoc, outlineOfTree, seeds } from '../support/outlines.js'
import { seeded } from '../support/random.js'
import { updateOf } from '../support/structs.js'

const history = (seed) => collaboration(seed, { version: 13 + (seed % 2), steps: 40 }).updates
const range = (length, make) => Array.from({ length }, (_, index) => make(index))
const valuesOf = (tree) => [...tree.root('root').items()].flatMap(({ content }) => content.values)

test('the tree has the items of Yjs 13 and 14, in their order', () => {
  for (const seed of seeds(24)) {
    const update = merged(...history(seed))
    const outline = outlineOfTree(new Tree(update))
    expect(outline, `seed ${seed}`).toEqual(outlineOfDoc(load13(update)))
    expect(outline, `seed ${seed}`).toEqual(outlineOfDoc(load14(update)))
  }
})

test('with updates missing, it has what Yjs 14 shows, and knows what Yjs 13 keeps waiting', () => {
  let waiting = 0
  for (const seed of seeds(24)) {
    const random = seeded(seed)
    const update = merged(...withhold(history(seed), random, 0.2).early)
    const tree = new Tree(update)
    expect(outlineOfTree(tree), `seed ${seed}`).toEqual(outlineOfDoc(load14(update)))
    const { store } = load13(update)
    for (const item of tree.rootNames.flatMap((name) => [...tree.root(name).items({ withDeleted: true })])) {
      expect(item.waitsInYjs13, `seed ${seed}`).toBe(item.id.clock >= Y.getState(store, item.id.client))
      waiting += Number(item.waitsInYjs13)
    }
  }
  expect(waiting).toBeGreaterThan(seeds(24).length / 2)
})

test('an item tells its ID, key, parent and content, also once it is deleted', () => {
  const updates = updatesOf(
    (doc) => doc.getMap('map').set('title', new Y.Text('a😀b')),
    (doc) => doc.getMap('map').get('title').delete(2, 1),
    (doc) => doc.getMap('map').set('size', 1),
    (doc) => doc.getMap('map').set('size', 2),
  )
  const tree = new Tree(merged(...updates))
  const map = tree.root('map')
  const title = map.get('title')
  const items = [...title.type.items({ withDeleted: true })]
  expect(items.map((item) => [item.id.clock, item.content.text, item.isDeleted])).toEqual([
    [1, 'a\ufffd', false],
    [3, '\ufffd', true],
    [4, 'b', false],
  ])
  expect([title.key, title.type.kind, title.parent.name]).toEqual(['title', 'text', 'map'])
  expect(items[0].parent.is(title.type)).toBe(true)
  expect(tree.find({ ...title.id, clock: 2 }).is(items[0])).toBe(true)
  expect(tree.find({ ...title.id, clock: 99 })).toBeUndefined()
  expect([...map.writesTo('size')].map((item) => [item.content.values, item.isDeleted])).toEqual([
    [[1], true],
    [[2], false],
  ])
  expect([map.get('other'), tree.root('other').first, tree.root('other').entries()]).toEqual([undefined, undefined, []])
})

test('items that wait for each other in a circle, or for a missing parent, are left out', () => {
  const tree = new Tree(
    updateOf([
      { client: 1, values: ['shown'] },
      { client: 2, origin: [3, 0], values: ['circle'] },
      { client: 3, origin: [2, 0], values: ['circle'] },
      { client: 4, parent: [9, 0], values: ['orphan'] },
      { client: 5, parent: [1, 0], values: ['in a value'] },
    ]),
  )
  expect(valuesOf(tree)).toEqual(['shown'])
  expect([2, 3, 4, 5].map((client) => tree.find({ client, clock: 0 }))).toEqual(Array(4).fill(undefined))
})

/** A last client, which Yjs takes first, makes it take these in the given order. */
const inOrder = (clients) => clients.map((client) => ({ client: 2 ** 31, origin: [client, 1], values: [0] }))
const elsewhere = (client) => ({ client, parent: [0, 0], key: `${client}`, values: [0] })

test('a crowd of concurrent inserts is in the order of Yjs', () => {
  for (const seed of seeds(2)) {
    const random = seeded(seed)
    // So many conflicts that the search gives up, and then many authors who see different parts of the document.
    const crowd = range(900, (index) => index + 100)
    const structs = crowd.flatMap((client) => [{ client, values: [client] }, elsewhere(client)])
    const updates = [updateOf([{ client: 0, parent: 'other', type: 1 }, ...structs, ...inOrder(crowd)])]
    const docs = range(12, (index) => Object.assign(new Y.Doc(), { clientID: index % 2 ? index : 5000 + index }))
    for (let step = 0; step < 400; step++) {
      const doc = random.pick(docs)
      const array = doc.getArray('root')
      array.insert(
        random.below(Math.min(array.length, random.pick([1, 3, 99])) + 1),
        range(1 + random.below(2), () => step),
      )
      if (random.chance(0.2)) Y.applyUpdate(doc, Y.encodeStateAsUpdate(random.pick(docs)))
    }
    const update = merged(...updates, ...docs.map((doc) => Y.encodeStateAsUpdate(doc)))
    expect(valuesOf(new Tree(update)), `seed ${seed}`).toEqual(load13(update).getArray('root').toArray())
  }
})

// Quadratic work on any of these would be hundreds of millions of steps.
const MANY = 30_000

test('very many concurrent inserts at one place, and writes to one key, are ordered by client', () => {
  const crowd = range(MANY, (index) => index + 1)
  for (const key of [undefined, 'key']) {
    const structs = crowd.flatMap((client) => [{ client, key, values: [client] }, elsewhere(client)])
    const tree = new Tree(updateOf([{ client: 0, parent: 'other', type: 1 }, ...structs, ...inOrder(crowd)]))
    if (key) expect(tree.root('root').get(key).content.values).toEqual([MANY])
    else expect(valuesOf(tree).join()).toBe(crowd.join())
  }
})

test('two long runs that were prepended concurrently stay apart', () => {
  const run = (client) =>
    range(MANY, (clock) => ({ client, right: clock > 0 ? [client, clock - 1] : undefined, values: [client] }))
  const first = { client: 3, parent: [1, MANY], values: [0] }
  const tree = new Tree(updateOf([...run(1), { client: 1, parent: 'other', type: 0 }, ...run(2), first]))
  expect(valuesOf(tree).join('')).toBe('1'.repeat(MANY) + '2'.repeat(MANY))
})

test('a long array with every other item deleted, and many deletes that overlap, are read', () => {
  const array = [{ client: 1, values: range(2 * MANY, (index) => index) }]
  const everyOther = range(MANY, (index) => [1, 2 * index, 1])
  expect(valuesOf(new Tree(updateOf(array, everyOther))).join()).toBe(range(MANY, (index) => 2 * index + 1).join())
  const overlapping = range(MANY, (index) => [1, MANY - index, MANY])
  expect(valuesOf(new Tree(updateOf(array, overlapping)))).toEqual([0])
})

test('a long chain of clients, each in a type of the one before, is read', () => {
  const tree = new Tree(
    updateOf(range(MANY, (client) => ({ client, parent: client ? [client - 1, 0] : 'root', type: 0 }))),
  )
  let depth = 0
  for (let type = tree.root('root'); type.first; type = type.first.type) depth++
  expect(depth).toBe(MANY)
})
