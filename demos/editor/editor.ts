import { Selection } from 'prosemirror-state'
import { WebsocketProvider } from 'y-websocket'
import * as Y from 'yjs'
import { Api } from '../../server/console/api.ts'
import { HistoryView } from '../../server/console/history/view.ts'
import { attempt, element } from '../../server/console/page.ts'
import { ownName, showPeople } from './people.ts'
import { showPlainText } from './plain-text.ts'
import { showRichText } from './rich-text.ts'
import { showStatus } from './status.ts'
import { WELCOME_ROOM, writeWelcome } from './welcome.ts'

const SETTLING_TIME = 500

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

const room = new URLSearchParams(location.search).get('room') || WELCOME_ROOM
const here = new URL('.', location.href).href.replace(/^http(.*)\/$/, 'ws$1')
const { server = here, token, user = ownName(), isReadOnly = false, isAdmin = !token } = await askHost()
const http = server.replace(/^ws/, 'http')

const doc = new Y.Doc()
// Without `disableBc`, two tabs of one browser would talk to each other directly, and show nothing of the server.
const provider = new WebsocketProvider(server, encodeURIComponent(room), doc, {
  params: token ? { token } : { user },
  disableBc: true,
})
provider.on('connection-close', () => {
  if (!token) return
  // The token may have expired. y-websocket reads `params` again each time that it dials.
  askHost().then((fresh) => (provider.params.token = fresh.token ?? token), console.warn)
})
const apiAs = (user?: string): Api =>
  new Api(`${http}/api/v1`, () => ({ ...provider.params, ...(user && { user }) })).of(room)

/** The server takes the name from the socket's URL. */
function rename(name: string): void {
  provider.params.user = name
  provider.disconnect()
  // Or the others' states would be taken for repeats when they come again, and be missing until they next change.
  for (const client of provider.awareness.meta.keys())
    if (client !== doc.clientID) provider.awareness.meta.delete(client)
  provider.connect()
}

showStatus(provider, isReadOnly)
showPeople(provider.awareness, user, token ? undefined : rename)
showPlainText(doc)
const editor = showRichText(provider.awareness)

provider.once('sync', () => {
  if (isReadOnly) return
  attempt(async () => {
    try {
      // Deleted content counts too, so a page that someone has cleared stays clear.
      if (room === WELCOME_ROOM && doc.store.clients.size === 0)
        await Promise.all([writeWelcome(apiAs('yrelay')), new Promise((resolve) => doc.once('update', resolve))])
      if (room === WELCOME_ROOM) editor.dispatch(editor.state.tr.setSelection(Selection.atEnd(editor.state.doc)))
    } finally {
      editor.setProps({ editable: () => true })
      // On a phone, the keyboard would cover the page.
      if (document.activeElement === document.body && matchMedia('(pointer: fine)').matches) editor.focus()
    }
  })
})

const history = new HistoryView(apiAs(), {
  mayWrite: !isReadOnly,
  isAdmin,
  signal: new AbortController().signal,
  onSwitch: (isLive) => (element('live').hidden = !isLive),
})
element('page').append(history.moment, history.slider)
element('history').append(history.panel)
let settling: number | undefined
doc.on('update', () => {
  if (!provider.synced) return
  history.refreshSoon()
  // This page's own edit may not have reached the server yet.
  clearTimeout(settling)
  settling = window.setTimeout(() => provider.synced && history.refreshSoon(), SETTLING_TIME)
})
// Nothing announces the versions that others save, so the lists are also read at likely moments.
provider.on('sync', (isSynced) => isSynced && history.refreshSoon())
addEventListener('focus', () => provider.synced && history.refreshSoon())
element('show-history').addEventListener('click', () => {
  element('show-history').ariaExpanded = String(document.body.classList.toggle('with-history'))
})

document.title = `${room} · yrelay`
element('room').textContent = room
element('toolbar').hidden = isReadOnly
element<HTMLAnchorElement>('second').href = `${location.pathname}?${new URLSearchParams({ room }).toString()}`
element<HTMLAnchorElement>('console').href = `${http}/console#${new URLSearchParams({ room }).toString()}`
