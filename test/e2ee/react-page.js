// Runs in the browser. A test renders with `show`, and finds what the hooks last gave in `hooks`.
import { createElement as h, StrictMode, useEffect } from 'react'
import { createRoot } from 'react-dom/client'
import { withKey } from 'yrelay/e2ee'
import { useYjsDocument, useYjsPresence, YjsProvider } from 'yrelay/react'

const hooks = (globalThis.hooks = {})

/** A child's effects run first, so this hook, which has no key, is the one that opens the room. */
function People({ room, name }) {
  const { people, setState } = useYjsPresence(room)
  useEffect(() => setState({ name }), [name, setState])
  useEffect(() => void (hooks.names = people.map(({ state }) => state.name).sort()))
  return null
}

function Note({ room, name, keys: [key, ...oldKeys], initialContent }) {
  const state = useYjsDocument(room, { encryption: key && withKey(key, oldKeys), initialContent })
  useEffect(() => void Object.assign(hooks, state))
  return h(People, { room, name })
}

const root = createRoot(globalThis.document.querySelector('main'))
globalThis.show = ({ url, note }) => root.render(h(StrictMode, null, h(YjsProvider, { url }, note && h(Note, note))))
