import * as Y14 from '@y/y'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { listRoots } from '../../../shared/content/operations.ts'
import { seeded } from '../../support/random.js'
import { refusalOf, Target } from './support.js'

const key = fc.oneof(fc.constantFrom('a', 'b', 'c', 'constructor', '', '0', 'a/b'), fc.string({ maxLength: 3 }))
const words = fc
  .array(fc.constantFrom('one', 'two', ' ', '\n', '\r\n', '😀', '😁', '語', 'é', '\ufeff'), { maxLength: 20 })
  .map((it) => it.join(''))
const { value, list, map } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(words, fc.integer(), fc.constantFrom(null, true, 0.1, 2 ** 40)),
    tie('list'),
    tie('map'),
  ),
  list: fc.array(tie('value'), { maxLength: 4 }),
  map: fc.dictionary(key, tie('value'), { maxKeys: 4, noNullPrototype: true }),
}))
const asText = (json) => JSON.parse(JSON.stringify(json))

/** The same value, with a shared type for each string, array and object in it. */
function shared(json) {
  if (typeof json === 'string') return new Y.Text(json)
  if (Array.isArray(json)) return Y.Array.from(json.map(shared))
  return json && typeof json === 'object' ? new Y.Map(Object.entries(json).map(([k, it]) => [k, shared(it)])) : json
}

function board() {
  const target = new Target('board')
  const json = {
    title: 'Plan',
    cards: [
      { id: 1, note: 'first' },
      { id: 2, note: 'second' },
    ],
  }
  for (const [name, item] of Object.entries(json)) target.doc.getMap('board').set(name, shared(item))
  return { target, json, map: target.doc.getMap('board') }
}

test.each([
  ['text', words, 'getText'],
  ['map', map, 'getMap'],
  ['array', list, 'getArray'],
])('after a PUT of any JSON the %s equals it, and the same PUT again writes nothing', (_, bodies, getter) => {
  const property = fc.property(fc.array(bodies, { minLength: 1, maxLength: 4 }), (all) => {
    const target = new Target('root', { editor: 'none' })
    for (const json of all) {
      target.put('json', json)
      expect(JSON.stringify(target.doc[getter]('root').toJSON()).length).toBe(JSON.stringify(json).length)
      expect(asText(target.doc[getter]('root').toJSON())).toEqual(json)
      expect(target.put('json', json)).toBeUndefined()
    }
  })
  fc.assert(property, { seed: 1, numRuns: 40 })
})

test('a PUT of any JSON over nested shared types makes the root equal to it', () => {
  const property = fc.property(value, value, (before, after) => {
    const target = new Target('root')
    target.doc.getMap('root').set('it', shared(before))
    expect(target.put('json', target.read())).toBeUndefined()
    target.put('json', { it: after })
    expect(asText(target.doc.getMap('root').toJSON())).toEqual({ it: after })
    expect(target.read()).toEqual({ it: after })
  })
  fc.assert(property, { seed: 2, numRuns: 150 })
})

test('a text keeps its line ends, its cursors and whole surrogate pairs', () => {
  const target = new Target('code')
  const code = target.doc.getText('code')
  code.insert(0, 'let a = "😀"\r\nlet b = 2\r\n')
  const cursor = Y.createRelativePositionFromTypeIndex(code, 18)
  target.put('text', '// 😁\r\nlet a = "😁"\r\nlet b = 3\r\n')
  expect(code.toString()).toBe('// 😁\r\nlet a = "😁"\r\nlet b = 3\r\n')
  expect(Y.createAbsolutePositionFromRelativePosition(cursor, target.doc).index).toBe(25)
})

test('the formats and embeds of a text stay beside a change', () => {
  const target = new Target('note', { editor: 'none' })
  const note = target.doc.getText('note')
  note.applyDelta([
    { insert: 'a ' },
    { insert: 'bold word', attributes: { b: 1 } },
    { insert: { x: 1 } },
    { insert: ' end' },
  ])
  expect(target.reading('text')).toMatchObject({ body: 'a bold word end', omitted: ['b', 'embeds'] })
  target.put('text', 'a strong word finish')
  expect(note.toDelta()).toEqual([
    { insert: 'a ' },
    { insert: 'strong word', attributes: { b: 1 } },
    { insert: { x: 1 } },
    { insert: ' finish' },
  ])
})

test('nested shared types stay the same objects, and a new element is made like its siblings', () => {
  const { target, map } = board()
  const [title, second] = [map.get('title'), map.get('cards').get(1)]
  target.put('json', {
    title: 'Plan B',
    cards: [
      { id: 3, note: 'new' },
      { id: 4, note: 'newer' },
      { id: 2, note: 'second!' },
    ],
    n: {},
  })
  expect(map.get('title')).toBe(title)
  expect(map.get('cards').get(2)).toBe(second)
  expect(map.get('cards').get(1).get('note')).toBeInstanceOf(Y.Text)
  expect(map.get('n')).toEqual({})
})

test('bytes and subdocuments stay what they are beside a change', () => {
  const target = new Target('root')
  const root = target.doc.getMap('root')
  root.set('file', { data: Uint8Array.of(1, 2), name: 'a' })
  root.set('page', new Y.Doc({ guid: 'page-1' }))
  target.put('json', { ...target.read(), file: { data: 'AQI=', name: 'b' } })
  expect(root.get('file')).toEqual({ data: Uint8Array.of(1, 2), name: 'b' })
  expect(root.get('page')).toBeInstanceOf(Y.Doc)
})

test('the nested nodes of Yjs 14 are edited in place', () => {
  const target = new Target('root', { yjs: Y14 })
  const inner = new Y14.Node()
  target.doc.get('root').setAttr('inner', inner)
  inner.setAttr('a', 1)
  target.put('json', { inner: { a: 2 } })
  expect(inner.getAttr('a')).toBe(2)
})

test('a JSON Patch has all six operations, and what it moves or copies stays shared', () => {
  const { target, map } = board()
  target.patch([
    { op: 'test', path: '/cards/0', value: { note: 'first', id: 1 } },
    { op: 'add', path: '/cards/-', value: { id: 3, note: 'third' } },
    { op: 'replace', path: '/cards/1/id', value: null },
    { op: 'move', from: '/title', path: '/a~1b~0' },
    { op: 'copy', from: '/cards/0', path: '/top' },
    { op: 'remove', path: '/cards/0' },
  ])
  expect(map.toJSON()).toEqual({
    'a/b~': 'Plan',
    top: { id: 1, note: 'first' },
    cards: [
      { id: null, note: 'second' },
      { id: 3, note: 'third' },
    ],
  })
  expect(map.get('a/b~')).toBeInstanceOf(Y.Text)
  expect(map.get('top').get('note')).toBeInstanceOf(Y.Text)
})

test.each([
  [{ op: 'test', path: '/title', value: 'Other' }, 'conflict: At /1: the test of "/title" failed'],
  [{ op: 'remove', path: '/cards/01' }, 'conflict: At /1: there is no "/cards/01"'],
  [{ op: 'replace', path: '/cards/length', value: 0 }, 'conflict: At /1: there is no'],
  [{ op: 'add', path: '/__proto__/polluted', value: 1 }, 'conflict: At /1: there is no'],
  [{ op: 'move', from: '/cards', path: '/cards/0' }, 'conflict: At /1: a value cannot be moved into itself'],
  [{ op: 'add', path: '/x' }, 'invalid-request: At /1/value'],
  [{ op: 'add', path: 'x', value: 1 }, 'invalid-request: At /1/path'],
  [{ op: 'merge', path: '/x' }, 'invalid-request: At /1/op'],
])('a JSON Patch with %j writes nothing', (operation, refusal) => {
  const { target, json } = board()
  expect(refusalOf(() => target.patch([{ op: 'add', path: '/new', value: 1 }, operation]))).toContain(refusal)
  expect(target.read()).toEqual(json)
})

test('find and replace needs one match or "all", and goes through the strings of a map', () => {
  const target = new Target('code')
  target.put('text', 'a cat, a cat')
  expect(refusalOf(() => target.edit([{ find: 'cat', replace: 'dog' }]))).toContain(
    'conflict: At /edits/0: "cat" was found 2 times',
  )
  expect(refusalOf(() => target.edit([{ append: '!' }, { find: 'cow', replace: '' }]))).toContain(
    'conflict: At /edits/1',
  )
  target.edit([{ find: 'cat', replace: '$& dog', all: true }, { append: '\n' }])
  expect(target.doc.getText('code').toString()).toBe('a $& dog, a $& dog\n')

  const { target: cards, map } = board()
  cards.edit([{ find: 'second', replace: 'last' }])
  expect(map.get('cards').get(1).get('note').toDelta()).toEqual([{ insert: 'last' }])
})

test('roots are listed with their kind, and keep it', () => {
  const { target } = board()
  target.doc.getText('code').insert(0, 'x')
  target.doc.getArray('list').push([1])
  expect(listRoots(target.state)).toEqual([
    { name: 'board', kind: 'map', editor: 'none' },
    { name: 'code', kind: 'text', editor: 'none' },
    { name: 'list', kind: 'array', editor: 'none' },
  ])
  expect(refusalOf(() => target.put('json', []))).toMatch(/^conflict/)
  expect(refusalOf(() => target.put('text', 'x'))).toMatch(/^unsupported-type/)
  expect(refusalOf(() => target.read('markdown'))).toMatch(/^not-acceptable/)
  expect(refusalOf(() => target.put('markdown', 'x', { editor: 'tiptap' }))).toMatch(/^conflict/)
})

test('a write with a tag is refused once the root has changed, but not when another root has', () => {
  const { target, map } = board()
  const ifMatch = [target.reading('json').tag]
  target.doc.getText('other').insert(0, 'x')
  target.patch([{ op: 'add', path: '/n', value: 1 }], { ifMatch })
  expect(map.get('n')).toBe(1)
  expect(refusalOf(() => target.put('json', {}, { ifMatch }))).toMatch(/^precondition-failed/)
})

test.each([
  ['{"a":', 'invalid-request: The body is not JSON'],
  ['1', 'invalid-request: A root is a string'],
  ['{"a":["\\ud83d"]}', 'invalid-request: At /a/0: the text has half of a surrogate pair'],
  ['{"id":-9007199254740993}', 'invalid-request: The integer 9007199254740993 would be rounded'],
  ['{"a":1e999}', 'invalid-request: At /a: the number is too large'],
  ['{"a":{"__proto__":1}}', 'invalid-request: Yjs would lose the key "__proto__"'],
  ['{"type":"doc","content":[]}', 'invalid-request: The root is empty, so rich text needs "editor"'],
  ['['.repeat(100_000) + ']'.repeat(100_000), 'too-large: The body is nested more than 200 deep'],
  [JSON.stringify('x'.repeat(2 ** 23)), 'too-large: The body is over'],
])('a body that could not be kept is refused (%#)', (body, refusal) => {
  expect(refusalOf(() => new Target().write({ type: 'put', format: 'json', body }))).toContain(refusal)
})

test('edits and patches that double the content at each step are refused', () => {
  const target = new Target()
  target.put('text', 'a')
  expect(
    refusalOf(() => target.edit(Array(60).fill({ find: 'a', replace: 'aaaaaaaaaaaaaaaa'.repeat(200), all: true }))),
  ).toMatch(/^too-large/)
  const copies = Array.from({ length: 60 }, (_, index) => ({ op: 'copy', from: '', path: `/${index}` }))
  expect(
    refusalOf(() => board().target.patch([{ op: 'add', path: '/x', value: 'x'.repeat(10_000) }, ...copies])),
  ).toMatch(/^too-large/)
})

test('a patch that nests each value in the one before is refused', () => {
  const deep = JSON.parse(`${'{"a":'.repeat(150)}1${'}'.repeat(150)}`)
  const patch = [1, 151].map((depth) => ({ op: 'add', path: '/a'.repeat(depth), value: deep }))
  expect(refusalOf(() => board().target.patch(patch))).toBe('too-large: The result is nested more than 200 deep')
})

test('a root that is past a limit is listed, and so are the others', () => {
  const { doc } = new Target()
  doc.getText('notes').insert(0, 'Hello')
  Array.from({ length: 250 }).reduce((map) => map.set('in', new Y.Map()), doc.getMap('deep'))
  doc.getText('marked').insert(0, 'a', Object.fromEntries(Array.from({ length: 101 }, (_, key) => [key, true])))
  const kinds = listRoots(Y.encodeStateAsUpdate(doc)).map(({ name, kind }) => [name, kind])
  expect(Object.fromEntries(kinds)).toEqual({ notes: 'text', deep: 'map', marked: 'text' })
})

test('a long shared array is the model for very many new ones', () => {
  const target = new Target()
  const long = Array.from({ length: 50_000 }, (_, index) => index)
  target.doc.getArray('default').push([Y.Array.from(long)])
  const json = [long, ...long.map(() => [])]
  target.put('json', json)
  expect(target.doc.getArray('default').get(50_000)).toBeInstanceOf(Y.Array)
  expect(target.doc.getArray('default').length).toBe(json.length)
})

test('a long text that is replaced by an unrelated one costs about its own size', () => {
  const random = seeded(3)
  const prose = () => Array.from({ length: 5000 }, () => random.below(2000).toString(36)).join(' ')
  const [target, second] = [new Target(), prose()]
  target.put('text', prose())
  expect(target.put('text', second).length).toBeLessThan(1.1 * second.length)
  expect(target.read('text')).toBe(second)
})

test('long numbers are taken if they lose nothing, or are fractions or text', () => {
  const target = new Target()
  const body = String.raw`[9007199254740992, 12345678901234567000, 0.12345678901234567891, "\" 9007199254740993"]`
  target.write({ type: 'put', format: 'json', body })
  expect(target.read()).toEqual(JSON.parse(body))
})

test('a find whose two matches overlap is a conflict', () => {
  const target = new Target()
  target.put('text', 'no no no')
  expect(refusalOf(() => target.edit([{ find: 'no no', replace: 'yes' }]))).toContain('was found 2 times')
  target.edit([{ find: 'no no', replace: 'yes', all: true }])
  expect(target.read('text')).toBe('yes no')
})
