import { HocuspocusProviderWebsocket, WebSocketStatus } from '@hocuspocus/provider'
import type { Encryption } from '../e2ee/index.ts'
import { OpenDocument, type HttpOptions } from './open-document.ts'

export type Token = string | (() => string | Promise<string>)

/** The documents that are open on one server, and their socket. It does nothing until the first is used. */
export class Connection {
  readonly url: string
  readonly httpOptions: HttpOptions | undefined
  readonly #documents = new Map<string, OpenDocument>()
  /** One for each mounted hook that asks for encryption. */
  readonly #encryptions = new Set<{ room: string; encryption: Encryption }>()
  #token: Token | undefined
  #socket: HocuspocusProviderWebsocket | undefined
  #isMounted = false

  constructor(url: string, token: Token | undefined, httpOptions?: HttpOptions) {
    this.url = url
    this.httpOptions = httpOptions
    this.#token = token
  }

  async getToken(): Promise<string> {
    return typeof this.#token === 'function' ? this.#token() : (this.#token ?? '')
  }

  setToken(token: Token | undefined): void {
    // An inline function is another one on every render.
    const isNew = token !== this.#token && !(typeof token === 'function' && typeof this.#token === 'function')
    this.#token = token
    if (isNew) for (const opened of this.#documents.values()) opened.onNewToken()
  }

  mount(): () => void {
    this.#isMounted = true
    return () => {
      this.#isMounted = false
      this.tidySoon()
    }
  }

  /** Until the result is called, the room is opened with this encryption, whichever hook opens it. */
  encrypt(room: string, encryption: Encryption): () => void {
    const entry = { room, encryption }
    this.#encryptions.add(entry)
    return () => this.#encryptions.delete(entry)
  }

  encryptionOf(room: string): Encryption | undefined {
    return [...this.#encryptions].findLast((entry) => entry.room === room)?.encryption
  }

  find(room: string): OpenDocument | undefined {
    return this.#documents.get(room)
  }

  subscribe(room: string, listener: () => void): () => void {
    const opened = this.find(room) ?? new OpenDocument(room, this, (this.#socket ??= this.#createSocket()))
    this.#documents.set(room, opened)
    return opened.subscribe(listener)
  }

  /** Not at once: StrictMode, or the next page, may be about to use the same document or the same socket. */
  tidySoon(): void {
    setTimeout(() => this.#tidy())
  }

  #tidy(): void {
    for (const [room, opened] of this.#documents) {
      if (opened.isUsed) continue
      if (this.#isMounted && opened.isWaitingToSave) {
        opened.people.leave()
      } else {
        this.#documents.delete(room)
        opened.close()
      }
    }
    const socket = this.#socket
    if (!socket) return
    if (this.#documents.size === 0) return this.#destroySocket(socket)

    const isNeeded = [...this.#documents.values()].some(({ wantsSocket }) => wantsSocket)
    if (isNeeded === socket.shouldConnect) return
    // `connect` leaves this alone while the last socket is still closing.
    socket.shouldConnect = isNeeded
    if (isNeeded) void socket.connect()
    else socket.disconnect()
  }

  #createSocket(): HocuspocusProviderWebsocket {
    const socket = new HocuspocusProviderWebsocket({ url: this.url, autoConnect: false })
    globalThis.addEventListener?.('online', this.#redial)
    return socket
  }

  #destroySocket(socket: HocuspocusProviderWebsocket): void {
    globalThis.removeEventListener?.('online', this.#redial)
    this.#socket = undefined
    socket.destroy()
  }

  /** After a long time offline, the next attempt would be up to 30 s away. */
  readonly #redial = (): void => {
    if (this.#socket?.shouldConnect && this.#socket.status === WebSocketStatus.Disconnected) void this.#socket.connect()
  }
}
