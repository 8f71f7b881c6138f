import { EditorState } from 'prosemirror-state'
import { EditorView } from 'prosemirror-view'
import { ySyncPlugin } from 'y-prosemirror'
import * as Y from 'yjs'
import { schema, toJson } from './basic-schema.js'
import { expose } from './expose.js'

function create(doc, element) {
  const plugins = [ySyncPlugin(doc.getXmlFragment('prosemirror'))]
  return new EditorView(element, { state: EditorState.create({ schema, plugins }) })
}

expose({ Y, create, toJson })
