import { EditorState } from '@codemirror/state'
import { drawSelection, EditorView, keymap, placeholder } from '@codemirror/view'
import { standardKeymap } from '@codemirror/commands'
import { yCollab, yUndoManagerKeymap } from 'y-codemirror.next'
import { WebsocketProvider } from 'y-websocket'
import * as Y from 'yjs'
import { element } from './element.ts'
import { showHistory } from './history.ts'
import { showPeople } from './people.ts'
import { showStatus } from './status.ts'

/** What the page's host says of the connection. yrelay's own demo says nothing; demos/auth-express gives a token. */
interface Connection {
  server?: string
  token?: string
  user?: string
  isReadOnly?: boolean
  isAdmin?: boolean
}

async function askHost(): Promise<Connection> {
  const response = await fetch(`connection.json${location.search}`)
  if (!response.ok) throw new Error(`connection.json answered ${response.status}`)
  return (await response.json()) as Connection
}

const room = new URLSearchParams(location.search).get('room') || 'welcome'
const here = new URL('.', location.href).href.replace(/^http(.*)\/$/, 'ws$1')
const { server = here, token, user, isReadOnly = false, isAdmin = !token } = await askHost()

const doc = new Y.Doc()
// Without `disableBc`, two tabs of one browser would talk to each other directly, and show nothing of the server.
const provider = new WebsocketProvider(server, encodeURIComponent(room), doc, {
  params: token ? { token } : {},
  disableBc: true,
})
provider.on('connection-close', () => {
  if (!token) return
  // The token may have expired. y-websocket reads `params` again each time that it dials.
  askHost().then((fresh) => (provider.params = { token: fresh.token ?? token }), console.warn)
})

const editor = new EditorView({
  parent: element('editor'),
  extensions: [
    keymap.of([...yUndoManagerKeymap, ...standardKeymap]),
    drawSelection(),
    placeholder(isReadOnly ? 'Nothing has been written yet' : 'Type here'),
    EditorView.lineWrapping,
    EditorView.contentAttributes.of({ 'aria-label': 'The shared text' }),
    EditorState.readOnly.of(isReadOnly),
    yCollab(doc.getText('text'), provider.awareness),
  ],
})
editor.focus()

showStatus(provider, isReadOnly)
showPeople(provider.awareness, user)
const listVersions = showHistory({
  url: `${server.replace(/^ws/, 'http')}/api/v1/docs/${encodeURIComponent(room)}`,
  getToken: () => provider.params.token,
  maySave: !isReadOnly,
  mayRestore: isAdmin,
})
// Nothing announces the versions that others save, so the list is read again at likely moments.
provider.on('sync', (isSynced) => isSynced && listVersions())
addEventListener('focus', () => provider.synced && listVersions())

const link = element<HTMLAnchorElement>('link')
link.href = link.textContent = `${location.origin}${location.pathname}?${new URLSearchParams({ room }).toString()}`
element('room').textContent = `/ ${room}`
element('copy').addEventListener('click', () => {
  // Browsers offer the clipboard only on localhost and over HTTPS.
  if (isSecureContext)
    navigator.clipboard.writeText(link.href).then(() => (element('copy').textContent = 'Copied'), console.warn)
  else getSelection()?.selectAllChildren(link)
})
