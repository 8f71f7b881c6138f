import assert from 'node:assert/strict'
import * as Y from 'yjs'
import { encode, fold, merge, scan } from '../../dist/shared/update/index.js'
import { docOf, textOf, typing, updatesOf } from '../support/documents.js'
import { updateOf } from '../support/structs.js'

const merged = (updates) => encode(merge(updates.map(scan)))
const deleting = (index, length) => (doc) => doc.getText('text').delete(index, length)

/** Each struct's content, or else its kind and length. */
function structsAfterFold(update, options) {
  return Y.decodeUpdate(fold(update, options)).structs.map(({ content, length, constructor }) => {
    if (!content) return `${constructor === Y.GC ? 'collected' : 'gap'} ${length}`
    return content instanceof Y.ContentDeleted ? `deleted ${length}` : (content.str ?? content.arr ?? 'type')
  })
}

const expectStructs = (update, structs, options) => assert.deepEqual(structsAfterFold(update, options), structs)

const TYPE = { client: 1, type: 0 }

/** One small example for each rule of the fold. Each throws if the rule is broken. */
export const EXAMPLES = {
  'deleted content is cut out'() {
    expectStructs(merged(updatesOf(typing('a secret!'), deleting(2, 6))), ['a ', 'deleted 6', '!'])
  },

  'a cut inside a surrogate pair gives U+FFFD'() {
    const update = merged(updatesOf(typing('a😀b😀c'), deleting(2, 3)))
    expectStructs(update, ['a\ufffd', 'deleted 3', '\ufffdc'])
    assert.equal(textOf(fold(update)), textOf(update))
  },

  'all that is in a deleted parent is collected, through origins and nested types'() {
    const inside = [
      { ...TYPE, parent: [1, 0] },
      { client: 1, parent: [1, 1], text: 'ab' },
    ]
    const others = [
      { client: 2, origin: [1, 3], text: 'c' },
      { client: 3, right: [1, 2], text: 'd' },
    ]
    expectStructs(updateOf([TYPE, ...inside, ...others], [[1, 0, 1]]), [
      'collected 1',
      'collected 1',
      'deleted 1',
      'collected 3',
    ])
  },

  'an item that waits for something missing is not collected'() {
    const waiting = { client: 1, origin: [1, 1], right: [9, 0], text: 'b' }
    const update = updateOf([TYPE, { client: 1, parent: [1, 0], text: 'a' }, waiting], [[1, 0, 1]])
    expectStructs(update, ['deleted 1', 'collected 1', 'b'])
  },

  'keystrokes are joined, and so are deleted ones'() {
    expectStructs(merged(updatesOf(...[...'abcde'].map(typing), deleting(2, 2))), ['ab', 'deleted 2', 'e'])
  },

  'items with different right origins are not joined'() {
    const items = [
      { client: 1, text: 'a' },
      { client: 1, origin: [1, 0], right: [2, 0], text: 'b' },
    ]
    expectStructs(updateOf([{ client: 2, text: 'c' }, ...items]), ['c', 'a', 'b'])
  },

  "a map's values are not joined"() {
    expectStructs(
      updateOf([
        { client: 1, key: 'k', values: [1] },
        { client: 1, origin: [1, 0], values: [2] },
      ]),
      [[1], [2]],
    )
  },

  'a joined list of values has a bounded length'() {
    const values = Array.from({ length: 5000 }, (_, clock) => ({
      client: 1,
      origin: clock > 0 ? [1, clock - 1] : undefined,
      values: [clock],
    }))
    assert.deepEqual(
      structsAfterFold(updateOf(values)).map(({ length }) => length),
      [4096, 904],
    )
  },

  'a deleted value still hides the one that lost to it'() {
    const writes = [1, 2].map((client) => ({ client, key: 'k', values: [client] }))
    assert.deepEqual(
      docOf(fold(updateOf(writes, [[2, 0, 1]])))
        .getMap('root')
        .toJSON(),
      {},
    )
  },

  'gaps stay, and so do deletes of what is missing'() {
    const [a, b, c, deletion] = updatesOf(...[...'abc'].map(typing), deleting(1, 1))
    expectStructs(merged([a, c, deletion]), ['a', 'gap 1', 'c'])
    assert.equal(textOf(fold(merged([a, c, deletion])), b), 'ac')
  },

  'with keepDeleted, items are joined and nothing is dropped'() {
    const text = [...'abcd'].map((text, index) => ({
      client: 1,
      parent: [1, 0],
      origin: index > 0 ? [1, index] : undefined,
      text,
    }))
    expectStructs(updateOf([TYPE, ...text], [[1, 0, 3]]), ['type', 'ab', 'cd'], { keepDeleted: true })
  },
}
