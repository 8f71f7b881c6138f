import { Schema } from 'prosemirror-model'
import * as Y from 'yjs'
import { yXmlFragmentToProseMirrorRootNode } from 'y-prosemirror'
import { expect } from 'vitest'

// The structure of Tiptap's and BlockNote's schemas, for quick tests. The slow tests run the editors themselves.

const attrs = (...names) => ({ attrs: Object.fromEntries(names.map((name) => [name, { default: null }])) })
const block = (content, more) => ({ group: 'block', content, ...more })
const INLINE = {
  text: { group: 'inline' },
  hardBreak: { group: 'inline', inline: true },
  mention: { group: 'inline', inline: true },
}
const marks = {
  link: attrs('href'),
  bold: {},
  code: {},
  italic: {},
  strike: {},
  underline: {},
  textColor: {},
  comment: { excludes: '', ...attrs('id') },
}
const table = (cell) => ({
  table: block('tableRow+'),
  tableRow: { content: '(tableCell | tableHeader)+' },
  tableCell: { content: cell },
  tableHeader: { content: cell },
})

const SCHEMAS = {
  default: new Schema({
    nodes: {
      doc: { content: 'block+' },
      paragraph: block('inline*'),
      heading: block('inline*'),
      blockquote: block('block+'),
      callout: block('paragraph+'),
      codeBlock: block('text*', { marks: '' }),
      ...Object.fromEntries(['horizontalRule', 'image', 'chart'].map((name) => [name, block()])),
      bulletList: block('listItem+'),
      orderedList: block('listItem+'),
      taskList: block('taskItem+'),
      listItem: { content: 'paragraph block*' },
      taskItem: { content: 'paragraph block*' },
      ...table('block+'),
      ...INLINE,
    },
    marks,
  }),
  'document-store': new Schema({
    nodes: {
      doc: { content: 'blockGroup' },
      blockGroup: { content: 'blockContainer+' },
      blockContainer: { content: 'block blockGroup?', attrs: { id: { validate: 'string', default: '' } } },
      ...Object.fromEntries(
        ['paragraph', 'heading', 'quote', 'bulletListItem', 'numberedListItem', 'checkListItem'].map((name) => [
          name,
          block('inline*'),
        ]),
      ),
      codeBlock: block('text*', { marks: '' }),
      divider: block(),
      image: block(),
      ...table('tableParagraph+'),
      tableParagraph: { content: 'inline*' },
      ...INLINE,
    },
    marks,
  }),
}

/** y-prosemirror deletes what its schema rejects, so a copy that it has read must be unchanged. */
export function expectValid(target) {
  const copy = new Y.Doc()
  Y.applyUpdate(copy, target.state)
  const before = copy.getXmlFragment(target.root).toString()
  yXmlFragmentToProseMirrorRootNode(copy.getXmlFragment(target.root), SCHEMAS[target.root]).check()
  expect(copy.getXmlFragment(target.root).toString()).toBe(before)
}
