// Runs in the browser: an editor on a stock provider, with the fallback.
import { EditorView } from '@codemirror/view'
import { HocuspocusProvider } from '@hocuspocus/provider'
import { yCollab } from 'y-codemirror.next'
import { WebsocketProvider } from 'y-websocket'
import * as Y from 'yjs'
import { withFallback } from 'yrelay/client'

const { url, name, color, token, kind } = Object.fromEntries(new URLSearchParams(globalThis.location.search))
const doc = new Y.Doc()
const provider =
  kind === 'Hocuspocus'
    ? new HocuspocusProvider({ url, name: 'room', document: doc, token })
    : new WebsocketProvider(url, 'room', doc, { params: { token } })
globalThis.fallback = withFallback(provider)
provider.awareness.setLocalStateField('user', { name, color })
globalThis.text = doc.getText('text')
new EditorView({ parent: globalThis.document.body, extensions: [yCollab(globalThis.text, provider.awareness)] })
