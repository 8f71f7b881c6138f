import type { Awareness } from 'y-protocols/awareness'
import { Doc } from 'yjs'

// What is used of the stock providers, which are not imported: an app has only one of them.

// The providers' own types of `on` differ too much to have one in common.
interface Events {
  on(name: string, listener: (event: never) => void): unknown
  off(name: string, listener: (event: never) => void): unknown
  emit(name: string, value: unknown): unknown
}

export interface YWebsocketProvider {
  doc: Doc
  awareness: Awareness
  url: string
  roomname: string
  bcChannel: string
  protocols?: string[]
  shouldConnect: boolean
  wsconnected: boolean
  synced: boolean
}

export interface HocuspocusProvider {
  document: Doc
  awareness: Awareness | null
  configuration: { name: string; websocketProvider: { url: string; shouldConnect: boolean; status: string } }
  /** Version 2 is always attached. */
  isAttached?: boolean
  /** Version 2 alone has it. */
  isConnected?: boolean
  isAuthenticated: boolean
  synced: boolean
  hasUnsyncedChanges: boolean
  authorizedScope: string | undefined
  boundOnClose: (event: never) => void
  getToken(): Promise<string | null>
}

export type SocketProvider = YWebsocketProvider | HocuspocusProvider

export interface SocketListener {
  onChange(): void
  /** Without a code if the provider gave up on the socket itself. */
  onClose(code: number | undefined): void
  onDestroy(): void
}

/** A stock provider, whichever it is. */
export interface Socket {
  readonly doc: Doc
  readonly awareness: Awareness | null
  /** The server's, with the query that the socket has. */
  readonly url: string
  readonly room: string
  isWanted(): boolean
  isOpen(): boolean
  isSynced(): boolean
  /** Undefined if the protocol has no acknowledgements. */
  hasUnsavedChanges(): boolean | undefined
  isReadOnly(): boolean
  getToken(): Promise<string | null | undefined>
  /** Tells the provider's listeners that the document is synced. */
  announceSync(): void
  /** Returns the function that stops listening. */
  listen(listener: SocketListener): () => void
}

const TOKEN_PROTOCOL = 'yauth-'

export function socketOf(provider: SocketProvider): Socket {
  if ('roomname' in provider) return yWebsocket(provider)
  if ('configuration' in provider) return hocuspocus(provider)
  throw new TypeError('withFallback takes a provider of y-websocket or of Hocuspocus')
}

function yWebsocket(provider: YWebsocketProvider): Socket {
  const events = provider as unknown as Events
  const { doc, awareness, roomname, bcChannel } = provider
  if (!(doc instanceof Doc)) throw new TypeError('withFallback needs a Y.Doc of the same copy of Yjs 13')
  return {
    doc,
    awareness,
    // Only here do all versions have the server's URL.
    url: bcChannel.slice(0, -roomname.length - 1) + provider.url.slice(bcChannel.length),
    room: decodeRoom(roomname),
    isWanted: () => provider.shouldConnect,
    isOpen: () => provider.wsconnected,
    isSynced: () => provider.synced,
    hasUnsavedChanges: () => undefined,
    isReadOnly: () => false,
    getToken() {
      const protocol = provider.protocols?.find((each) => each.startsWith(TOKEN_PROTOCOL))
      return Promise.resolve(protocol?.slice(TOKEN_PROTOCOL.length) ?? tokenIn(provider.url))
    },
    announceSync: () => ['synced', 'sync'].forEach((name) => events.emit(name, [true])),
    listen: (listener) =>
      listenTo(events, {
        status: () => listener.onChange(),
        sync: () => listener.onChange(),
        'connection-close': (event: { code?: number } | null) => listener.onClose(event?.code),
      }),
  }
}

/** As the server reads the socket's path, where a `%` that starts no escape stands for itself. */
function decodeRoom(path: string): string {
  return path.replace(/(?:%[\da-f]{2})+/gi, decodeURIComponent)
}

function hocuspocus(provider: HocuspocusProvider): Socket {
  const events = provider as unknown as Events
  const { name, websocketProvider: socket } = provider.configuration
  return {
    doc: provider.document,
    awareness: provider.awareness,
    url: socket.url,
    room: name,
    isWanted: () => socket.shouldConnect && provider.isAttached !== false,
    isOpen: () => socket.status === 'connected',
    // `synced` stays true once the provider is detached or destroyed, and in versions 2 and 3 once it is refused.
    isSynced: () => provider.synced && (provider.isConnected ?? (!!provider.isAttached && provider.isAuthenticated)),
    hasUnsavedChanges: () => provider.hasUnsyncedChanges,
    isReadOnly: () => provider.authorizedScope === 'readonly',
    getToken: async () => (await provider.getToken()) || tokenIn(socket.url),
    announceSync: () => void events.emit('synced', { state: true }),
    listen(listener) {
      // After each attempt to connect, even one that never opened, the provider would drop everyone's presence.
      const onClose = provider.boundOnClose
      replaceOnClose(provider, (event) => (provider.isAuthenticated || provider.synced) && onClose(event))
      const stop = listenTo(events, {
        status: () => listener.onChange(),
        synced: () => listener.onChange(),
        authenticated: () => listener.onChange(),
        // The provider's fields change after this event.
        authenticationFailed: () => queueMicrotask(() => listener.onChange()),
        unsyncedChanges: () => listener.onChange(),
        close: ({ event }: { event?: { code?: number; reason?: string } }) =>
          listener.onClose(event?.reason === 'forced' ? undefined : event?.code),
        destroy: () => listener.onDestroy(),
      })
      return () => {
        stop()
        replaceOnClose(provider, onClose)
      }
    },
  }
}

function replaceOnClose(provider: HocuspocusProvider, onClose: (event: never) => void): void {
  const socket = provider.configuration.websocketProvider as unknown as Events & {
    callbacks: Record<string, unknown[] | undefined>
  }
  // In its place, since the provider's other listeners expect it to have run.
  const callbacks = socket.callbacks.close ?? []
  const index = callbacks.indexOf(provider.boundOnClose)
  if (index >= 0) callbacks[index] = onClose
  provider.boundOnClose = onClose
}

function listenTo(events: Events, listeners: Record<string, (event: never) => void>): () => void {
  for (const [name, listener] of Object.entries(listeners)) events.on(name, listener)
  return () => Object.entries(listeners).forEach(([name, listener]) => events.off(name, listener))
}

function tokenIn(url: string): string | null {
  const query = new URL(url, globalThis.location?.href).searchParams
  return query.get('yauth') || query.get('token')
}
