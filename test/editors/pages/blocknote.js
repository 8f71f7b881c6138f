import { BlockNoteEditor } from '@blocknote/core'
import { withCollaboration } from '@blocknote/core/yjs'
import * as Y from 'yjs'
import { expose } from './expose.js'

expose({
  Y,
  create(doc, element) {
    const collaboration = { fragment: doc.getXmlFragment('document-store'), user: { name: 'Ada', color: '#000000' } }
    const editor = BlockNoteEditor.create(withCollaboration({ collaboration }))
    editor.mount(element)
    return editor
  },
  toJson(editor) {
    editor.prosemirrorState.doc.check()
    return editor.document
  },
})
