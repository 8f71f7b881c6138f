import { useEffect, useState, type ReactElement } from 'react'
import { IndexeddbPersistence } from 'y-indexeddb'
import { useYjsDocument, useYjsPresence } from 'yrelay/react'
import { Editor } from './editor.tsx'
import { People, type Presence } from './people.tsx'
import { Status } from './status.tsx'
import { useIsOnline } from './use-is-online.ts'

export function App({ name, isReader }: { name: string; isReader: boolean }): ReactElement {
  const room = `tiptap/${name}`
  const { doc, provider, readOnly, connect, disconnect } = useYjsDocument(room)
  const { people, ref } = useYjsPresence<Presence>(room)

  // Edits outlive a reload in IndexedDB. A reader has none.
  useEffect(() => {
    if (!doc || isReader) return
    const copy = new IndexeddbPersistence(room, doc)
    return () => void copy.destroy()
  }, [room, doc, isReader])

  // A socket can take 30 s to notice what the browser knows at once.
  const isOnline = useIsOnline()
  const [isPaused, setPaused] = useState(false)
  useEffect(() => (isOnline && !isPaused ? connect() : disconnect()), [isOnline, isPaused, connect, disconnect])

  const link = `?doc=${encodeURIComponent(name)}`
  return (
    <>
      <header>
        <h1>
          yrelay <span>{name}</span>
        </h1>
        <Status room={room} />
        <People people={people} />
      </header>
      <main ref={ref}>{provider && <Editor provider={provider} isEditable={!isReader && !readOnly} />}</main>
      <footer>
        <a href={link} target="_blank">
          Edit in another window
        </a>
        <a href={`${link}&view=read-only`} target="_blank">
          Open the read-only view
        </a>
        <button onClick={() => setPaused(!isPaused)}>{isPaused ? 'Reconnect' : 'Work offline'}</button>
      </footer>
    </>
  )
}
