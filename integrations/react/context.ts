import { createContext, createElement, useCallback, useContext, useEffect, useMemo, useSyncExternalStore } from 'react'
import type { ReactElement, ReactNode } from 'react'
import { Connection, type Token } from './connection.ts'
import type { HttpOptions, OpenDocument } from './open-document.ts'

const ConnectionContext = createContext<Connection | undefined>(undefined)

export interface YjsProviderProps {
  /** The server, such as `wss://relay.example`. */
  url: string
  /** A function is called whenever a token is needed, also shortly before the last one expires. */
  token?: Token
  /** For the requests that take the socket's place while it cannot connect. It is read when `url` changes. */
  fallback?: HttpOptions
  children?: ReactNode
}

/** Gives the hooks below it one socket, which is open while they use a document. */
export function YjsProvider({ url, token, fallback, children }: YjsProviderProps): ReactElement {
  // Another token is no reason for another socket.
  const connection = useMemo(() => new Connection(url, token, fallback), [url])
  useEffect(() => connection.setToken(token), [connection, token])
  useEffect(() => connection.mount(), [connection])
  return createElement(ConnectionContext.Provider, { value: connection }, children)
}

export function useConnection(): Connection {
  const connection = useContext(ConnectionContext)
  if (!connection) throw new Error('The hooks of yrelay/react need a <YjsProvider> above them')
  return connection
}

/** Keeps a room open while the component is mounted. Rendering opens nothing, since React may throw a render away. */
export function useRoom<T>(room: string, select: (opened: OpenDocument) => T, untilOpen: T): T {
  const connection = useConnection()
  const subscribe = useCallback((listener: () => void) => connection.subscribe(room, listener), [connection, room])
  const read = (): T => {
    const opened = connection.find(room)
    return opened ? select(opened) : untilOpen
  }
  return useSyncExternalStore(subscribe, read, () => untilOpen)
}
