import { Editor, Mark, Node } from '@tiptap/core'
import Collaboration from '@tiptap/extension-collaboration'
import Image from '@tiptap/extension-image'
import { TaskItem, TaskList } from '@tiptap/extension-list'
import { TableKit } from '@tiptap/extension-table'
import StarterKit from '@tiptap/starter-kit'
import * as Y from 'yjs'
import { expose } from './expose.js'

const withAttribute = (name) => ({ addAttributes: () => ({ [name]: { default: null } }) })

/** What an app might add. */
const custom = [
  Mark.create({ name: 'comment', excludes: '', ...withAttribute('id'), renderHTML: () => ['span', 0] }),
  Node.create({ name: 'callout', group: 'block', content: 'paragraph+', renderHTML: () => ['aside', 0] }),
  Node.create({ name: 'chart', group: 'block', ...withAttribute('data'), renderHTML: () => ['figure'] }),
  Node.create({ name: 'mention', group: 'inline', inline: true, ...withAttribute('label'), renderHTML: () => ['b'] }),
]

expose({
  Y,
  create: (document, element) =>
    new Editor({
      element,
      extensions: [
        StarterKit.configure({ undoRedo: false }),
        Collaboration.configure({ document }),
        TableKit,
        TaskList,
        TaskItem.configure({ nested: true }),
        Image,
        ...custom,
      ],
    }),
  toJson(editor) {
    editor.state.doc.check()
    return editor.getJSON()
  },
})
