import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { Edit } from '../../shared/content/tree/edit.ts'
import { Tree } from '../../shared/content/tree/tree.ts'
import { updatesOf } from '../support/documents.js'
import { editAtRandom, richHistory } from '../support/histories.js'
import { load13, load14, merged, outlineOfDoc, outlineOfTree, seeds } from '../support/outlines.js'
import { seeded } from '../support/random.js'
import { updateOf } from '../support/structs.js'

const text = (text) => ({ kind: 'text', text })
const LIVE = { withIds: false }

const VALUES = [
  0,
  -0,
  -64,
  2 ** 31,
  0.1,
  1.5,
  2n ** 60n,
  undefined,
  null,
  true,
  '表',
  { a: [1, { b: Uint8Array.of(1) }] },
]

/** Content, and the units that an outline shows for it. */
function newContent(random, { isOne, isText }) {
  const values = Array.from({ length: isOne ? 1 : 3 }, () => random.pick(VALUES))
  const format = { kind: 'format', key: `f${random.below(1e9)}`, value: { a: 1 } }
  return random.pick([
    [{ kind: 'values', values }, values],
    [{ kind: 'bytes', bytes: Uint8Array.of(7) }, [{ bytes: [7] }]],
    [{ kind: 'subdocument', guid: 'sub', options: {} }, [{ guid: 'sub' }]],
    [{ kind: 'type', type: 'element', name: 'p' }, [{ kind: 'element', name: 'p', sequence: [], keys: [] }]],
    [{ kind: 'type', type: 'map' }, [{ kind: 'map', sequence: [], keys: [] }]],
    ...(isText
      ? [
          [text('né😀'), 'né😀'.split('')],
          [{ kind: 'embed', value: { image: 1 } }, [{ embed: { image: 1 } }]],
          [format, [{ format: format.key, value: format.value }]],
        ]
      : []),
  ])
}

function setKey(edit, type, expected, key, random) {
  const [content, [unit]] = newContent(random, { isOne: true })
  fill(edit, edit.set(type, key, content), unit, random)
  expected.keys = [...expected.keys.filter(([other]) => other !== key), [key, unit]].sort(([a], [b]) =>
    a < b ? -1 : 1,
  )
}

function insert(edit, place, random) {
  const [content, units] = newContent(random, { isText: true })
  fill(edit, edit.insert(place, content), units[0], random)
  return units
}

function fill(edit, newType, expected, random) {
  while (newType && random.chance(0.5)) {
    if (random.chance(0.5)) setKey(edit, newType, expected, random.pick(['a', 'b']), random)
    else expected.sequence.push(...insert(edit, newType, random))
  }
}

/** Edits a type and those in it, and does the same to its outline. */
function editType(edit, type, expected, random) {
  const old = [...expected.sequence]
  const sequence = random.chance(0.2) ? insert(edit, edit.startOf(type), random) : []
  for (const item of type.items({ withDeleted: true })) {
    for (let unit = 0; unit < item.length; unit++) {
      const value = item.isDeleted ? undefined : old.shift()
      const isHalf = item.kind === 'text' && /[\ud800-\udfff]/.test(item.content.text[unit])
      if (!item.isDeleted && !isHalf && random.chance(0.1)) edit.delete(item, unit, unit + 1)
      else if (!item.isDeleted) {
        if (item.type) editType(edit, item.type, value, random)
        sequence.push(value)
      }
      while (!isHalf && random.chance(0.05)) sequence.push(...insert(edit, edit.after(item, unit + 1), random))
    }
  }
  if (random.chance(0.2)) sequence.push(...insert(edit, edit.endOf(type), random))
  expected.sequence = sequence

  for (const [key, value] of expected.keys) if (type.get(key).type) editType(edit, type.get(key).type, value, random)
  while (random.chance(0.4)) {
    const key = random.pick(['a', 'b', 'new'])
    if (random.chance(0.7)) setKey(edit, type, expected, key, random)
    else {
      edit.deleteKey(type, key)
      expected.keys = expected.keys.filter(([other]) => other !== key)
    }
  }
}

function randomEdit(base, random) {
  const tree = new Tree(base)
  const edit = new Edit(tree, () => 2 + random.below(600))
  const expected = { fresh: { sequence: [], keys: [] }, ...outlineOfTree(tree, LIVE) }
  for (const [name, outline] of Object.entries(expected)) {
    editType(edit, tree.root(name), outline, random)
    if (outline.sequence.length + outline.keys.length === 0) delete expected[name]
  }
  return { update: edit.encode(), expected }
}

test('any edit has the intended result in the tree, in Yjs 13 and in Yjs 14', () => {
  for (const seed of seeds(8)) {
    const base = merged(...richHistory(seed, 25))
    const { update, expected } = randomEdit(base, seeded(seed))
    expect(outlineOfTree(new Tree(merged(base, update)), LIVE), `seed ${seed}`).toEqual(expected)
    for (const load of [load13, load14])
      expect(outlineOfDoc(load(base, update), LIVE), `seed ${seed}`).toEqual(expected)
  }
})

test('beside concurrent edits, everyone ends with the same document, whichever came first', () => {
  for (const seed of seeds(8)) {
    const random = seeded(seed)
    const base = merged(...richHistory(seed, 25))
    const { update } = randomEdit(base, random)
    const other = Object.assign(load13(base), { clientID: random.pick([0, 1000]) })
    const theirs = []
    other.on('update', (made) => theirs.push(made))
    for (let left = 5; left > 0; left--) editAtRandom(other, random)

    const expected = outlineOfTree(new Tree(merged(base, update, ...theirs)))
    for (const load of [load13, load14]) {
      expect(outlineOfDoc(load(base, update, ...theirs)), `seed ${seed}`).toEqual(expected)
      expect(outlineOfDoc(load(base, ...theirs, update)), `seed ${seed}`).toEqual(expected)
    }
  }
})

test('places refer to the tree as it was read', () => {
  const [base] = updatesOf((doc) => {
    doc.getText('text').insert(0, 'one two three')
    doc.getText('text').format(4, 3, { bold: true })
  })
  const tree = new Tree(base)
  const [edit, root] = [new Edit(tree), tree.root('text')]
  expect(edit.isEmpty).toBe(true)
  const [one, , two] = root.items()
  edit.delete(one, 2)
  edit.delete(two, 0, 1)
  edit.insert(edit.after(two), text('!'))
  edit.insert(edit.after(two), text('?'))
  edit.insert(edit.startOf(root), text('>'))
  expect(load13(base, edit.encode()).getText('text').toDelta()).toEqual([
    { insert: '>on' },
    { insert: 'wo!?', attributes: { bold: true } },
    { insert: ' three' },
  ])
  expect(() => edit.after(two, 4)).toThrow(RangeError)
  expect(() => edit.delete(two, 1, 4)).toThrow(RangeError)
})

test('its client ID is none that the document has, deletes from or waits for', () => {
  const structs = [
    { client: 1, text: 'a' },
    { client: 2, origin: [3, 0], text: 'b' },
    { client: 6, parent: [4, 0], text: 'c' },
  ]
  let drawn = 0
  expect(new Edit(new Tree(updateOf(structs, [[5, 0, 1]])), () => ++drawn).client).toBe(7)
})

test('it builds on what lies behind a gap only where Yjs 14 has written', () => {
  const withGap = (clientID) => {
    const doc = Object.assign(new Y.Doc(), { clientID })
    const updates = []
    doc.on('update', (update) => updates.push(update))
    doc.getText('text').insert(0, 'before')
    doc.getText('withheld').insert(0, 'gap')
    doc.getText('text').insert(6, ' behind')
    doc.getMap('map').set('key', 1)
    return merged(...updates.toSpliced(1, 1))
  }
  const tree = new Tree(withGap(1))
  const edit = new Edit(tree)
  const refusal = expect.objectContaining({ code: 'conflict' })
  const [before, behind] = tree.root('text').items()
  for (const place of [[before], [behind, 2], [behind]]) expect(() => edit.after(...place)).toThrow(refusal)
  expect(() => edit.set(tree.root('map'), 'key', { kind: 'values', values: [2] })).toThrow(refusal)
  edit.insert(edit.after(before, 2), text('!'))
  expect(String(load13(withGap(1), edit.encode()).getText('text'))).toBe('be!fore')

  const tree14 = new Tree(withGap(2 ** 40))
  const edit14 = new Edit(tree14)
  edit14.insert(edit14.endOf(tree14.root('text')), text('!'))
  expect(String(load14(withGap(2 ** 40), edit14.encode()).get('text'))).toBe('before behind!')
})
