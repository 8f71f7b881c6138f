import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { expectValid } from './schemas.js'
import { p, refusalOf, Target, tiptapWith } from './support.js'

function pinned() {
  const target = tiptapWith(p('Ship on Monday'), p('Second thought'), p('End'))
  const fragment = target.doc.getXmlFragment('default')
  return { target, fragment, base: target.state, markdown: target.read('markdown') }
}

test('a write with a base keeps what was typed meanwhile, also right beside it', () => {
  const { target, fragment, base, markdown } = pinned()
  fragment.get(0).get(0).insert(14, ' at noon')
  fragment.get(0).get(0).insert(8, 'next ')
  target.put('markdown', markdown.replace('Monday', 'Tuesday'), { base })
  expect(target.read('markdown')).toBe(markdown.replace('Monday', 'next Tuesday at noon'))
})

test.each([
  ['inserts', 'End', 'The End\n\nMore'],
  ['only deletes', 'Second thought\n\n', ''],
])('a write that %s changes nothing when it is repeated, also after more typing', (_, from, to) => {
  const { target, fragment, base, markdown } = pinned()
  expect(target.put('markdown', markdown.replace(from, to), { base })).toBeDefined()
  fragment.get(0).get(0).insert(0, 'Do ')
  fragment.delete(fragment.length - 1)
  expect(target.put('markdown', markdown.replace(from, to), { base })).toBeUndefined()
})

test.each([
  ['deleting a block that was typed in', (block) => block.get(0).insert(0, 'My '), ''],
  ['replacing a block that was typed in', (block) => block.get(0).insert(0, 'My '), '# Second thought'],
  ['deleting a block that was formatted', (block) => block.get(0).format(0, 3, { bold: {} }), ''],
  ['writing in a block that was deleted', (block) => block.parent.delete(1), 'Second good thought'],
  ['replacing a word that was replaced', (block) => block.get(0).delete(7, 7), 'Second idea'],
])('%s since the base is a conflict', (_, meanwhile, replacement) => {
  const { target, fragment, base, markdown } = pinned()
  meanwhile(fragment.get(1))
  expect(refusalOf(() => target.put('markdown', markdown.replace('Second thought', replacement), { base }))).toMatch(
    /^conflict: The part that starts with "Second thought" was/,
  )
})

test('keys of a map merge, unless both sides set the same one', () => {
  const target = new Target('map')
  target.put('json', { a: 1, b: 1, c: 1 })
  const [base, map] = [target.state, target.doc.getMap('map')]
  map.set('a', 2)
  map.set('b', 1)
  target.put('json', { a: 1, b: 3 }, { base })
  expect(map.toJSON()).toEqual({ a: 2, b: 3 })
  expect(refusalOf(() => target.put('json', { a: 4, b: 1, c: 1 }, { base }))).toContain(
    'conflict: The key "a" was changed',
  )
})

test('two first drafts, and two sets of children for one block, are a conflict and not a broken schema', () => {
  const target = new Target('document-store', { editor: 'blocknote' })
  const empty = target.state
  target.put('markdown', '- one', { base: empty })
  expect(refusalOf(() => target.put('markdown', 'Other', { base: empty }))).toMatch(/^conflict/)
  const base = target.state
  target.put('markdown', '- one\n  - mine', { base })
  expect(refusalOf(() => target.put('markdown', '- one\n  - yours', { base }))).toMatch(/^conflict/)
  expectValid(target)
})

test('a base from another document is a conflict', () => {
  expect(refusalOf(() => pinned().target.put('markdown', 'x', { base: pinned().base }))).toContain(
    'conflict: The base is not',
  )
})

test('a write is made although somebody has the client ID that it would take', () => {
  const { target, base } = pinned()
  const write = (to) => to.edit([{ find: 'End', replace: 'Finish' }], { base })
  const [{ id }] = Y.decodeUpdate(write(new Target('default', { state: base }))).structs
  target.editor = undefined
  target.doc.clientID = id.client
  target.doc.getText('other').insert(0, 'x')
  write(target)
  expect(target.read('text')).toContain('Finish')
  expect(write(target)).toBeUndefined()
})

test.each([
  ['none', 'text', 'Intro one', 'Intro one, two'],
  ['none', 'text', 'Intro 你好', 'Intro 你好世界'],
  ['tiptap', 'markdown', 'Intro **one**', 'Intro **one** two'],
  ['tiptap', 'markdown', 'One\n\nIntro', 'One\n\nTwo\n\nIntro'],
  ['blocknote', 'markdown', 'Intro\n\n- One', 'Intro\n\n- One\n- Two'],
  ['quill', 'markdown', 'Intro\n\nOne', 'Intro\n\nOne\n\nTwo'],
])('a second draft on the same base is a conflict, and doubles nothing (%s, %#)', (editor, format, first, second) => {
  const target = new Target('default', { editor })
  target.put(format, 'Intro')
  const base = target.state
  target.put(format, first, { base })
  expect(refusalOf(() => target.put(format, second, { base }))).toMatch(/^conflict: The text ".+" was already added/)
})

test('different words in the same place, and the same words in another, merge', () => {
  const target = new Target()
  target.put('text', 'a b')
  const base = target.state
  for (const draft of ['a b note 1', 'a b note 12', 'a note 1 b']) target.put('text', draft, { base })
  expect(target.read('text')).toMatch(/^a note 1 b note (1 note 12|12 note 1)$/)
})
