import { describe, expect, test } from 'vitest'
import * as Y from 'yjs'
import { listRoots } from '../../../shared/content/operations.ts'
import { element, item, link, paragraph, root, text } from '../../editors/lexical-json.js'
import { seeded } from '../../support/random.js'
import { fixture, refusalOf, Target } from './support.js'

// The editors that keep their content in a Y.Text or a Y.XmlText. The slow tests run the editors themselves.

describe.each([
  ['quill', 'quill', ['json', 'text', 'markdown', 'html']],
  ['lexical', 'root', ['json']],
])('the sample of %s', (editor, name, formats) => {
  const open = () => new Target(name, { state: fixture(`${editor}.yjs`) })

  test("is recognized, and reads as the editor's own JSON", () => {
    expect(listRoots(open().state)).toMatchObject([{ name, editor }])
    expect(open().read()).toEqual(JSON.parse(fixture(`${editor}.json`)))
  })

  test.each(formats)('put back as %s writes nothing, and a changed word writes only that', (format) => {
    const target = open()
    const { body } = target.reading(format)
    expect(target.write({ type: 'put', format, body: `\ufeff${body}` })).toBeUndefined()
    expect(target.change(format, 'Launch', 'Flight').length).toBeLessThan(60)
    expect(target.read()).toEqual(JSON.parse(String(fixture(`${editor}.json`)).replace('Launch', 'Flight')))
  })
})

test.each(['quill', 'tiptap', 'blocknote'])("%s keeps the alignment of a Markdown table's columns", (editor) => {
  const [target, table] = [new Target('text', { editor }), '| a | b |\n| --- | --: |\n| c | d |\n']
  target.put('markdown', table)
  expect(target.read('markdown')).toBe(table)
})

describe('Quill', () => {
  const quill = () => new Target('text', { editor: 'quill' })

  test('after any write the root equals it, and Yjs finds no format to clean up', () => {
    const { pick, below } = seeded(1)
    const target = quill()
    const expected = new Y.Doc().getText()
    let cleanUps = 0
    target.doc.getText('text')
    target.doc.on('update', (_update, _origin, _doc, { local }) => local && cleanUps++)
    for (let round = 0; round < 200; round++) {
      const [at, marks] = [below(expected.length), { bold: pick([true, null]), color: pick(['red', 'blue', null]) }]
      if (round === 0) expected.insert(0, 'end\n')
      else if (at > expected.length - 8 || below(2)) expected.insert(at, pick(['one ', 'two ']), marks)
      else if (below(2) === 1) expected.format(at, 5, marks)
      else expected.delete(at, 5)
      target.put('json', expected.toDelta())
      expect(target.read()).toEqual(expected.toDelta())
    }
    expect(cleanUps).toBe(0)
  })

  test.each([
    ['markdown', 'a\n\n---', 'line 3, column 1: Quill has no horizontal rule'],
    ['markdown', '- a\n\n  b', 'line 3, column 3: an item of'],
    ['html', '<table><td colspan=2>a', "line 1, column 8: Quill's tables have no merged cells"],
    ['json', [{ retain: 1 }], '/0'],
    ['json', { ops: [{ insert: '\n', attributes: { header: 7 } }] }, '/ops/0/attributes/header'],
    ['json', [{ insert: 'a', attributes: { header: 1 } }], '/0/attributes/header: this format belongs'],
  ])('%s %j is refused with its place', (format, body, message) => {
    expect(refusalOf(() => quill().put(format, body))).toContain(`invalid-request: At ${message}`)
  })
})

describe('Lexical', () => {
  function lexical(...blocks) {
    const target = new Target('root', { editor: 'lexical' })
    target.put('json', root(...blocks))
    return target
  }
  const firstLine = (target) => target.doc.get('root', Y.XmlText).toDelta()[0].insert

  test('a document of only a list has all its words', () => {
    expect(new Target('root', { state: fixture('lexical-list-only.yjs') }).read('markdown')).toMatch(/^- \w+.*\n- \w+/)
  })

  test('a word that is made bold keeps its items, and so the cursors in it', () => {
    const target = lexical(paragraph('Ship on Monday please'))
    const cursor = Y.createRelativePositionFromTypeIndex(firstLine(target), 12)
    target.put('json', root(paragraph('Ship on ', text('Monday', 1), ' please')))
    expect(Y.createAbsolutePositionFromRelativePosition(cursor, target.doc).index).toBe(13)
  })

  test('a link that is made around text that someone typed in since the base is a conflict', () => {
    const target = lexical(paragraph('Monday'))
    const base = target.state
    firstLine(target).insert(3, 'o')
    expect(refusalOf(() => target.put('json', root(paragraph(link('/a', 'Monday'))), { base }))).toMatch(/^conflict/)
  })

  test.each([
    [text('a'), '/root/children/0: "root" cannot hold "text"'],
    [paragraph(item('a')), '/root/children/0/children/0: "paragraph" cannot hold "listitem"'],
    [element('heading', { tag: 'script' }), '/root/children/0/tag'],
    [element('paragraph', { proto__: {} }), '/root/children/0/proto__'],
    [{ type: 'image', caption: { editorState: {} } }, '/root/children/0/caption: a nested editor'],
  ])('%j is refused with its place', (block, message) => {
    expect(refusalOf(() => lexical(block))).toContain(`invalid-request: At ${message}`)
  })

  test('is not written as Markdown', () => {
    expect(refusalOf(() => lexical(paragraph('a')).put('markdown', 'b'))).toMatch(/^unsupported-type/)
  })
})

test('Slate is recognized, and has only JSON and text to read, and find and replace to write', () => {
  const target = new Target('content')
  const block = new Y.XmlText('Ship on Monday')
  block.setAttribute('type', 'paragraph')
  target.doc.get('content', Y.XmlText).insertEmbed(0, block)
  target.edit([{ find: 'Monday', replace: 'Friday' }])
  expect(target.read()).toEqual([{ type: 'paragraph', children: [{ text: 'Ship on Friday' }] }])
  expect(refusalOf(() => target.read('html'))).toMatch(/^not-acceptable/)
  expect(refusalOf(() => target.put('json', []))).toMatch(/^unsupported-type/)
})
