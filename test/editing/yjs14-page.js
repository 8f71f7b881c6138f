// Runs in the browser: ProseMirror on Yjs 14, whose binding deletes whatever its schema does not allow.
import { configureYProsemirror, syncPlugin } from '@y/prosemirror'
import { WebsocketProvider } from '@y/websocket'
import * as Y from '@y/y'
import { Schema } from 'prosemirror-model'
import { EditorState } from 'prosemirror-state'
import { EditorView } from 'prosemirror-view'

const schema = new Schema({
  nodes: {
    doc: { content: 'block*' },
    paragraph: { group: 'block', content: 'text*', toDOM: () => ['p', 0] },
    bulletList: { group: 'block', content: 'listItem+', toDOM: () => ['ul', 0] },
    listItem: { content: 'paragraph+', toDOM: () => ['li', 0] },
    text: {},
  },
})

/** Resolves once it is synced, with what the editor shows, and how often it changed and wrote. */
globalThis.openEditor = async (url, cachedCopy) => {
  const doc = new Y.Doc()
  if (cachedCopy)
    Y.applyUpdate(
      doc,
      Uint8Array.from(atob(cachedCopy), (char) => char.charCodeAt(0)),
    )
  const view = new EditorView(globalThis.document.body, {
    state: EditorState.create({ schema, plugins: [syncPlugin()] }),
  })
  configureYProsemirror({ ytype: doc.get('default') })(view.state, view.dispatch)

  const provider = new WebsocketProvider(url, 'room', doc, { disableBc: true })
  const counts = { changes: 0, writes: 0 }
  doc.get('default').observeDeep(() => counts.changes++)
  doc.on('update', (_, origin) => origin === provider || counts.writes++)
  await new Promise((resolve) => provider.once('synced', resolve))
  return { ...counts, items: view.dom.querySelectorAll('li').length }
}
