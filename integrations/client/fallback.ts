import { Emitter } from './emitter.ts'
import type { SyncError } from './errors.ts'
import { HttpProvider, type HttpProviderOptions } from './http-provider.ts'
import { socketOf, type Socket, type SocketProvider } from './socket.ts'

const CONNECT_TIMEOUT = 5000
/** The providers do not announce that they were disconnected between two attempts. */
const CHECK_INTERVAL = 250
/** The codes of a socket that ended without a word from the other end. With any other, a server was reached. */
const CUT_OFF = [undefined, 1002, 1005, 1006, 1015]

export interface FallbackOptions extends Omit<HttpProviderOptions, 'awareness' | 'connect' | 'origin'> {
  /** These two are by default the provider's. */
  url?: string
  room?: string
  /** How long a socket may take to open before HTTP is tried, in milliseconds. */
  connectTimeout?: number
}

export interface FallbackState {
  /** `http` from the moment that the document has synced that way, until it syncs on a socket. */
  transport: 'websocket' | 'http'
  /** On either transport. */
  synced: boolean
  /** Undefined on y-websocket's socket, which has no acknowledgements, unless polling ended before it had saved all. */
  hasUnsavedChanges: boolean | undefined
  /** What the server last said. y-websocket's socket never says so. */
  readOnly: boolean
  /** Why the server refused the document over HTTP. */
  error: SyncError | undefined
}

/** Runs an `HttpProvider` on a stock provider's document while its socket cannot connect. The socket goes on trying. */
export function withFallback(provider: SocketProvider, options: FallbackOptions = {}): Fallback {
  return new Fallback(provider, options)
}

export class Fallback extends Emitter<{ change: FallbackState }> implements FallbackState {
  /** It is started and stopped as needed. */
  readonly http: HttpProvider
  readonly #socket: Socket
  readonly #options: FallbackOptions
  readonly #stopListening: () => void
  /** As last announced. */
  #state: FallbackState
  #isRunning = false
  #hasSyncedOverHttp = false
  #hasAttemptSynced = false
  /** Polling ended with unsaved edits, and no socket has synced since. */
  #hasLeftUnsaved = false
  #closedSince: number | undefined
  #token: string | null | undefined
  #timer: ReturnType<typeof setTimeout> | undefined
  #isDestroyed = false

  constructor(provider: SocketProvider, options: FallbackOptions) {
    super()
    const socket = (this.#socket = socketOf(provider))
    this.#options = options
    const url = new URL(options.url ?? socket.url, globalThis.location?.href)
    for (const name of ['yauth', 'token']) url.searchParams.delete(name)
    // Before the HTTP provider's own, which must not send an edit that was made after `disconnect`.
    socket.doc.on('update', this.#onUpdate)
    socket.doc.on('destroy', this.#onDocDestroyed)
    this.http = new HttpProvider(url.href, options.room ?? socket.room, socket.doc, {
      ...options,
      token: async () => (this.#token = await this.#getToken()),
      awareness: socket.awareness,
      connect: false,
      // The stock provider then takes what arrives for its own, and does not queue it for the server.
      origin: provider,
    })
    this.http.on('synced', (isSynced) => isSynced && this.#onSyncedOverHttp())
    this.http.on('change', () => this.#publish())
    this.#stopListening = socket.listen({
      onChange: this.#check,
      onClose: (code) => this.#onClose(code),
      onDestroy: this.#onDocDestroyed,
    })
    this.#state = this.#read()
    this.#check()
  }

  get transport(): FallbackState['transport'] {
    return this.#read().transport
  }

  get synced(): boolean {
    return this.#read().synced
  }

  get hasUnsavedChanges(): boolean | undefined {
    return this.#read().hasUnsavedChanges
  }

  get readOnly(): boolean {
    return this.#read().readOnly
  }

  get error(): SyncError | undefined {
    return this.#read().error
  }

  /** Looks at the provider now. It does so by itself within 250 ms, except after an `attach` to a socket that is opening. */
  check(): void {
    this.#check()
  }

  /** Tries HTTP again after a refusal. That happens by itself once the provider has another token. */
  retry(): void {
    if (this.#isRunning) this.http.connect()
  }

  /** Leaves the stock provider as it was. Destroying a Hocuspocus provider, or the document, does this too. */
  destroy(): void {
    if (this.#isDestroyed) return
    this.#isDestroyed = true
    clearTimeout(this.#timer)
    this.#stopListening()
    this.#socket.doc.off('update', this.#onUpdate)
    this.#socket.doc.off('destroy', this.#onDocDestroyed)
    this.http.destroy()
  }

  readonly #check = (): void => {
    if (this.#isDestroyed) return
    const socket = this.#socket
    clearTimeout(this.#timer)
    this.#hasAttemptSynced ||= socket.isSynced()
    if (!socket.isWanted() || socket.isSynced()) {
      this.#closedSince = undefined
      this.#stop()
      this.#hasLeftUnsaved &&= !socket.isSynced()
    } else {
      this.#closedSince = socket.isOpen() ? undefined : (this.#closedSince ?? Date.now())
      // Some proxies leave an upgrade unanswered.
      if (Date.now() - (this.#closedSince ?? Infinity) >= (this.#options.connectTimeout ?? CONNECT_TIMEOUT))
        this.#start()
      this.#timer = setTimeout(this.#check, CHECK_INTERVAL)
    }
    this.#publish()
  }

  /** A browser shows a refused upgrade as it shows a blocked one. The HTTP request then tells which it was. */
  #onClose(code: number | undefined): void {
    // The provider is still in the middle of closing.
    queueMicrotask(() => {
      const hasFailed = !this.#hasAttemptSynced && CUT_OFF.includes(code)
      this.#hasAttemptSynced = false
      if (hasFailed && !this.#isDestroyed && this.#socket.isWanted() && !this.#socket.isOpen()) {
        if (this.error) void this.#retryWithNewToken()
        this.#start()
      }
      this.#check()
    })
  }

  async #retryWithNewToken(): Promise<void> {
    // If the function fails, the HTTP provider meets that too, and reports it.
    const isNew = await this.#getToken().then(
      (token) => token !== this.#token,
      () => true,
    )
    if (isNew) this.retry()
  }

  async #getToken(): Promise<string | null | undefined> {
    const { token = () => this.#socket.getToken() } = this.#options
    return typeof token === 'function' ? token() : token
  }

  #start(): void {
    if (this.#isRunning) return
    this.#isRunning = true
    this.http.connect()
  }

  /** A socket's sync sends all that the server lacks, so nothing has to be handed over. */
  #stop(): void {
    if (!this.#isRunning) return
    if (this.#hasSyncedOverHttp) this.#hasLeftUnsaved = this.http.hasUnsavedChanges
    this.#isRunning = this.#hasSyncedOverHttp = false
    this.http.disconnect({ keepPresence: this.#socket.isSynced() })
  }

  #onSyncedOverHttp(): void {
    this.#hasSyncedOverHttp = true
    this.#publish()
    this.#socket.announceSync()
  }

  #read(): FallbackState {
    const { http } = this
    return {
      transport: this.#hasSyncedOverHttp ? 'http' : 'websocket',
      synced: http.synced || this.#socket.isSynced(),
      hasUnsavedChanges: this.#hasSyncedOverHttp
        ? http.hasUnsavedChanges
        : this.#hasLeftUnsaved || this.#socket.hasUnsavedChanges(),
      readOnly: this.#hasSyncedOverHttp ? http.readOnly : this.#socket.isReadOnly(),
      error: http.error?.isFinal ? http.error : undefined,
    }
  }

  #publish(): void {
    const [before, state] = [this.#state, this.#read()]
    if ((Object.keys(state) as (keyof FallbackState)[]).every((key) => state[key] === before[key])) return
    this.#state = state
    this.emit('change', state)
  }

  readonly #onUpdate = (): void => {
    if (this.#isRunning && !this.#socket.isWanted()) this.#check()
  }

  readonly #onDocDestroyed = (): void => this.destroy()
}
