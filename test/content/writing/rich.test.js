import * as Y14 from '@y/y'
import { describe, expect, test } from 'vitest'
import * as Y from 'yjs'
import { listRoots } from '../../../shared/content/operations.ts'
import { fromJson } from '../../../shared/content/json/write.ts'
import { expectValid } from './schemas.js'
import { comment, doc, fixture, node, p, refusalOf, Target, text, tiptapWith } from './support.js'

const FORMATS = ['json', 'text', 'markdown', 'html']
const ROOTS = { tiptap: 'default', blocknote: 'document-store' }
const sample = (editor) => new Target(ROOTS[editor], { state: fixture(`${editor}.yjs`) })
const mention = { type: 'mention', attrs: { label: 'Ada' } }
const chart = { type: 'chart', attrs: { data: [1, 2] } }

describe.each(Object.keys(ROOTS))('a document that %s wrote', (editor) => {
  const json = JSON.parse(fixture(`${editor}.json`))

  test("is recognized, and reads as the editor's own JSON", () => {
    expect(listRoots(sample(editor).state)).toEqual([{ name: ROOTS[editor], kind: 'xml', editor }])
    expect(sample(editor).read()).toEqual(json)
  })

  test('is made again from that JSON, as the editor stores it', () => {
    const target = new Target(ROOTS[editor], { editor })
    target.put('json', json)
    expect(target.read()).toEqual(json)
    expect(sample(editor).put('json', json)).toBeUndefined()
    expectValid(target)
  })

  test.each(FORMATS)('is not written to by putting back its %s, also with another line end', (format) => {
    const target = sample(editor)
    const { body } = target.reading(format)
    for (const again of [body, body.replaceAll('\n', '\r\n')])
      expect(target.write({ type: 'put', format, body: again })).toBeUndefined()
  })

  test.each(FORMATS)('changes only in the words that were changed in its %s', (format) => {
    for (const [from, to] of [
      ['Monday', 'Friday'],
      ['H2', 'Cost'],
      ['line', 'row'],
      ['plan', 'plans'],
      ['spec', 'law'],
    ]) {
      const target = sample(editor)
      expect(target.change(format, from, to).length).toBeLessThan(60)
      expect(target.read()).toEqual(JSON.parse(JSON.stringify(json).replace(from, to)))
    }
  })

  test('takes a replacement across marks, and keeps them', () => {
    const target = sample(editor)
    target.edit([{ find: 'on Monday please', replace: 'by Friday please' }])
    expect(target.read('markdown')).toContain('Ship by **Friday** please')
  })

  test('repairs what creating a document from that JSON left', () => {
    const template = JSON.parse(
      fixture(editor === 'tiptap' ? 'tiptap-getjson-template.json' : 'blocknote-blocks-template.json'),
    )
    const target = new Target(ROOTS[editor], { editor, state: fromJson(Buffer.from(JSON.stringify(template))) })
    target.put('json', template[target.root])
    expect(target.read('text').trim()).toBe('Hello')
    expect(listRoots(target.state)).toEqual([{ name: target.root, kind: 'xml', editor }])
    expect(target.doc.share.get(target.root)._map.get('type')?.deleted ?? true).toBe(true)
    expectValid(target)
    expect(target.put('json', template[target.root])).toBeUndefined()
  })
})

describe.each(['text', 'markdown', 'html'])('what %s cannot show', (format) => {
  const centered = (...content) => ({ ...p(...content), attrs: { textAlign: 'center' } })
  const content = (first, second) => [
    centered(`${first} `, text('noted words', comment('c1')), ' by ', mention, ' today'),
    chart,
    p(),
    node('callout', p('Mind this'), p(`and ${second}`)),
    p('End'),
  ]

  test('is named, and stays when the text around it changes', () => {
    const target = tiptapWith(...content('Some', 'that'))
    expect(target.reading(format).omitted).toEqual(
      expect.arrayContaining(['callout', 'chart', 'comment', 'mention', 'textAlign']),
    )
    target.change(format, 'Some', 'More')
    target.change(format, 'that', 'those')
    expect(target.read()).toEqual(doc(...content('More', 'those')))
  })

  test('covers a word that replaces one under it, and goes with text that is deleted', () => {
    const target = tiptapWith(...content('Some', 'that'))
    target.change(format, 'noted', 'marked')
    target.change(format, ' by Ada', '')
    expect(target.read().content[0]).toEqual(centered('Some ', text('marked words', comment('c1')), ' today'))
  })
})

test('a comment stays on its words when their paragraph is split, joined, made a heading or moved', () => {
  const noted = text('noted', comment('c1'))
  const target = tiptapWith(p('First. Then ', noted, ' text.'), p('Middle'), p('Last'))
  target.put('markdown', 'First.\n\nThen noted text.\n\nMiddle\n\nLast')
  expect(target.read()).toEqual(doc(p('First.'), p('Then ', noted, ' text.'), p('Middle'), p('Last')))
  target.put('markdown', 'First. Then noted text.\n\nMiddle\n\nLast')
  target.put('markdown', 'Middle\n\nLast\n\nFirst. Then noted text.')
  expect(target.read()).toEqual(doc(p('Middle'), p('Last'), p('First. Then ', noted, ' text.')))
  target.put('markdown', 'Middle\n\nLast\n\n## First. Then noted text.')
  expect(target.read().content[2]).toEqual({ ...node('heading', 'First. Then ', noted, ' text.'), attrs: { level: 2 } })
})

test('a new paragraph goes into a custom node beside its own, and a heading there is refused', () => {
  const target = tiptapWith(node('callout', p('One'), p('Two')), p('End'))
  expect(refusalOf(() => target.put('markdown', 'One\n\n# New\n\nTwo\n\nEnd'))).toContain('invalid-request: At "New"')
  target.put('markdown', 'One\n\nNew\n\nTwo\n\nEnd')
  expect(target.read()).toEqual(doc(node('callout', p('One'), p('New'), p('Two')), p('End')))
  target.put('markdown', 'End')
  expect(target.read()).toEqual(doc(p('End')))
})

test("BlockNote's blocks keep their IDs and props through Markdown, and new ones get IDs", () => {
  const target = new Target('document-store', { editor: 'blocknote' })
  target.put('json', [
    { id: 'a', content: 'Red', props: { textColor: 'red' } },
    { id: 'b', content: 'Title' },
  ])
  target.put('markdown', 'New\n\nRed text\n\n# Title')
  expect(target.read()).toMatchObject([
    { id: expect.stringMatching(/^[\da-f-]{36}$/) },
    { id: 'a', props: { textColor: 'red' } },
    { id: 'b', type: 'heading' },
  ])
})

test('appended blocks go before an empty paragraph at the end, and a line end in a replacement is a break', () => {
  const target = tiptapWith(p())
  target.edit([
    { append: 'One two' },
    { append: '---', format: 'markdown' },
    { append: 'Three' },
    { find: ' two', replace: '\ntwo' },
  ])
  expect(target.read()).toEqual(doc(p('One', node('hardBreak'), 'two'), node('horizontalRule'), p('Three'), p()))
  expect(refusalOf(() => target.edit([{ find: 'twoThree', replace: '' }]))).toMatch(/^conflict/)
})

test.each([
  ['tiptap', 'json', doc(p('a'), text('b')), 'At /content/1: Tiptap does not take "text" in "doc"'],
  [
    'tiptap',
    'json',
    doc(node('bulletList', p('a'))),
    'At /content/0/content/0: Tiptap does not take "paragraph" in "bulletList"',
  ],
  ['tiptap', 'json', doc(node('bulletList')), 'At /content/0: "bulletList" must not be empty'],
  ['tiptap', 'json', doc(node('bulletList', node('listItem', node('codeBlock')))), 'must start with a "paragraph"'],
  ['tiptap', 'json', doc(node('codeBlock', text('a', 'bold'))), 'does not take marks in "codeBlock"'],
  ['tiptap', 'json', doc(p(text('a', 'strong'))), 'At /content/0/content/0: Tiptap has no "strong"'],
  ['tiptap', 'json', doc(p('')), 'a text node needs "text"'],
  ['tiptap', 'json', doc({ type: 'paragraph', children: [] }), 'At /content/0: Unrecognized key'],
  ['tiptap', 'json', doc({ type: 'heading', attrs: { level: 9 } }), '"level" must be a whole number from 1 to 6'],
  ['tiptap', 'markdown', 'a\n\n**`b`**', 'At line 3, column 3: Tiptap does not take code that is also "bold"'],
  ['prosemirror', 'markdown', 'a\n\n|b|\n|-|', 'At line 3, column 1: ProseMirror has no tables'],
  ['prosemirror', 'markdown', '- [x] a', 'ProseMirror has no task lists'],
  ['prosemirror', 'markdown', '~~a~~', 'ProseMirror has no mark for "strike"'],
  ['blocknote', 'json', [{ id: 'a' }, { id: 'a' }], 'At /1/id: another block has this ID'],
  ['blocknote', 'json', [{ type: 'image', content: 'a' }], 'At /0/content: BlockNote does not take "text" in "image"'],
  ['blocknote', 'json', [{ type: 'tableRow' }], 'At /0'],
  ['blocknote', 'html', '<table><tr><td><h1>a</h1></td></tr></table>', 'takes only text in the cell'],
])('%s refuses %s that its schema does not take (%#)', (editor, format, body, message) => {
  const refusal = refusalOf(() => new Target('default', { editor }).put(format, body))
  expect(refusal).toMatch(/^invalid-request/)
  expect(refusal).toContain(message)
})

test('plain ProseMirror is told from Tiptap by its names, or else by the name of its root', () => {
  const editorOf = (root, editor, markdown) => {
    const target = new Target(root, { editor })
    target.put('markdown', markdown)
    return listRoots(target.state)[0].editor
  }
  expect(editorOf('default', 'prosemirror', '**a**')).toBe('prosemirror')
  expect(editorOf('prosemirror', 'tiptap', '- a')).toBe('tiptap')
  expect(editorOf('prosemirror', 'tiptap', 'a')).toBe('prosemirror')
  expect(editorOf('default', 'prosemirror', 'a')).toBe('tiptap')
})

test('an empty root of a Yjs 14 document gets text straight in its elements', () => {
  const target = new Target('default', { editor: 'tiptap', yjs: Y14 })
  target.doc.get('title').insert(0, 'Plan')
  target.put('markdown', 'Some **text**')
  const copy = new Y.Doc()
  Y.applyUpdate(copy, target.state)
  expect(copy.getXmlFragment('default').get(0).toArray().join('')).toBe('Some text')
  expect(target.read('markdown').trim()).toBe('Some **text**')
})

test('one word of a large document costs a small update, also where all paragraphs are alike', () => {
  const paragraphs = Array.from({ length: 600 }, (_, index) =>
    index % 3 ? p('Same old ', text('text', comment('c'))) : p(),
  )
  const target = tiptapWith(...paragraphs, p('Odd one'), ...paragraphs)
  expect(target.change('text', 'Odd', 'Even').length).toBeLessThan(60)
  expect(target.read()).toEqual(doc(...paragraphs, p('Even one'), ...paragraphs))
})

test('a refused append is named among the edits', () => {
  const edits = [{ append: 'fine' }, { append: '<video>', format: 'html' }]
  expect(refusalOf(() => tiptapWith(p('a')).edit(edits))).toContain('In /edits/1/append: At line 1, column 1: <video>')
})

test('a numbered task is refused, unless the root has one already', () => {
  const numbered = '1. [x] done\n2. plain\n\nEnd\n'
  expect(refusalOf(() => tiptapWith(p('End')).put('markdown', numbered))).toContain('has no numbered tasks')

  const task = { ...node('taskItem', p('done')), attrs: { checked: true } }
  const $xml = [node('orderedList', task, node('listItem', p('plain'))), p('End')]
  const target = new Target('default', { state: fromJson(Buffer.from(JSON.stringify({ default: { $xml } }))) })
  const [list] = target.read().content
  expect(target.read('markdown')).toBe(numbered)
  target.change('markdown', 'End', 'The end')
  expect(target.read().content).toEqual([list, p('The end')])
  target.change('markdown', '2. plain', '2. plain\n3. [ ] new')
  expect(target.read().content[0].content.map(({ type }) => type)).toEqual(['taskItem', 'listItem', 'taskItem'])
})
