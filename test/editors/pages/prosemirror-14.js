import { configureYProsemirror, syncPlugin } from '@y/prosemirror'
import * as Y from '@y/y'
import { EditorState } from 'prosemirror-state'
import { EditorView } from 'prosemirror-view'
import { schema, toJson } from './basic-schema.js'
import { expose } from './expose.js'

function create(doc, element) {
  const view = new EditorView(element, { state: EditorState.create({ schema, plugins: [syncPlugin()] }) })
  configureYProsemirror({ ytype: doc.get('prosemirror') })(view.state, view.dispatch)
  return view
}

expose({ Y, create, toJson })
