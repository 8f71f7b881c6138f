import { EditorView } from '@codemirror/view'
import { yCollab } from 'y-codemirror.next'
import * as Y from 'yjs'
import { expose } from './expose.js'

expose({
  Y,
  create: (doc, parent) => new EditorView({ parent, extensions: [yCollab(doc.getText('codemirror'), null)] }),
  toJson: (view) => view.state.doc.toString(),
})
