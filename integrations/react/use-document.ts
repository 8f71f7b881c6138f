import { useEffect, useMemo } from 'react'
import { useConnection, useRoom } from './context.ts'
import type { InitialContent } from './create-document.ts'
import { NO_INITIAL_CONTENT, NOT_OPEN, type DocumentState } from './open-document.ts'
import { OPEN_UNENCRYPTED, useEncryption, type YjsEncryptionOption } from './use-encryption.ts'

export interface YjsDocumentOptions extends YjsEncryptionOption {
  /** What the document starts with if it does not exist. It is created once, however many open it together. */
  initialContent?: InitialContent
}

export interface YjsDocument extends DocumentState {
  /** Undoes `disconnect`, and asks again for a document that was refused. */
  connect: () => void
  /** Stops syncing this document, for every component that uses it. It can still be edited. */
  disconnect: () => void
}

/** Opens a room's document. Components that name the same room share it. */
export function useYjsDocument(room: string, { initialContent, encryption }: YjsDocumentOptions = {}): YjsDocument {
  if (encryption && initialContent) throw new Error(NO_INITIAL_CONTENT)
  const connection = useConnection()
  useEncryption(room, encryption)
  const state = useRoom(
    room,
    (opened) => (encryption && !opened.encryption ? OPEN_UNENCRYPTED : opened.state),
    NOT_OPEN,
  )

  // Content that is written inline is another object on every render.
  const hasContent = initialContent !== undefined
  useEffect(() => {
    if (initialContent) connection.find(room)?.startWith(initialContent)
  }, [connection, room, hasContent])

  const controls = useMemo(
    () => ({ connect: () => connection.find(room)?.connect(), disconnect: () => connection.find(room)?.disconnect() }),
    [connection, room],
  )
  return useMemo(() => ({ ...state, ...controls }), [state, controls])
}
