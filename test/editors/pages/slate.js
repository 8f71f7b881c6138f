import { withYjs, YjsEditor } from '@slate-yjs/core'
import { createEditor, Transforms } from 'slate'
import * as Y from 'yjs'
import { expose } from './expose.js'

expose({
  Y,
  create(doc) {
    const editor = withYjs(createEditor(), doc.get('content', Y.XmlText))
    editor.isInline = ({ type }) => type === 'link' || type === 'mention'
    editor.isVoid = ({ type }) => type === 'mention' || type === 'image'
    YjsEditor.connect(editor)
    return { editor, Transforms }
  },
  toJson: ({ editor }) => editor.children,
})
