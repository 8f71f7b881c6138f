// Runs in the browser. Tests render probes with `show`, and find what each probe's hooks last gave in `hooks`.
import { createElement as h, StrictMode, useEffect } from 'react'
import { createRoot, hydrateRoot } from 'react-dom/client'
import { useYjsDocument, useYjsPresence, YjsProvider } from 'yrelay/react'

const page = Object.assign(globalThis, { hooks: {}, renders: [], sockets: [] })

page.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url)
    page.sockets.push(this)
  }
}

function Introduction({ name, setState }) {
  useEffect(() => setState({ name }), [name, setState])
  return null
}

function Probe({ id, room, name, initialContent }) {
  const state = useYjsDocument(room, { initialContent })
  const { people, setState, ref } = useYjsPresence(room)
  page.renders.push({ room, synced: state.synced, text: state.doc?.getText('text').toString() })
  useEffect(() => void (page.hooks[id] = { ...state, people, setState }))
  return h('div', { ref }, h('input', { id }), state.status, name && h(Introduction, { name, setState }))
}

export function App({ probes, ...props }) {
  const children = Object.entries(probes).map(([id, probe]) => h(Probe, { key: id, id, ...probe }))
  return h(StrictMode, null, h(YjsProvider, props, children))
}

let root
const container = () => page.document.querySelector('main')
page.show = (props) => (root ??= createRoot(container())).render(props && h(App, props))
page.hydrate = (props) => void (root = hydrateRoot(container(), h(App, props)))
