import type { HocuspocusProvider, HocuspocusProviderWebsocket } from '@hocuspocus/provider'
import type { Doc } from 'yjs'
import { withFallback, type Fallback, type FallbackOptions, type HttpProviderState } from '../client/index.ts'
import type { EncryptedDocument, Encryption } from '../e2ee/index.ts'
import { createDocument, type Endpoint, type InitialContent } from './create-document.ts'
import { EncryptedRoom } from './encrypted-room.ts'
import { keepTrying } from './keep-trying.ts'
import { People } from './people.ts'
import { Provider } from './provider.ts'

export interface DocumentState {
  /** Undefined on the server, and until the component has mounted with this room. */
  doc: Doc | undefined
  /** For editor bindings. It comes and goes with `doc`. */
  provider: HocuspocusProvider | undefined
  /** With `encryption`, this takes the place of `provider`. */
  encrypted: EncryptedDocument | undefined
  status: 'connecting' | 'connected' | 'disconnected'
  /** `http` while the socket cannot connect, and the document syncs by long polling. */
  transport: 'websocket' | 'http'
  /** Whether `doc` holds all that the server has, and follows it. */
  synced: boolean
  /** Whether an edit made here is not yet in the server's log. */
  hasUnsavedChanges: boolean
  /** What the server last said. False until it has. */
  readOnly: boolean
  error: Error | undefined
}

export const NOT_OPEN: DocumentState = {
  doc: undefined,
  provider: undefined,
  encrypted: undefined,
  status: 'connecting',
  transport: 'websocket',
  synced: false,
  hasUnsavedChanges: false,
  readOnly: false,
  error: undefined,
}

export const NO_INITIAL_CONTENT = 'An encrypted room takes no initialContent, which the server would see'

export type HttpOptions = Pick<FallbackOptions, 'credentials' | 'pollTime' | 'connectTimeout'>

/** What a document needs of the connection that it is open on. */
interface SharedConnection extends Endpoint {
  readonly httpOptions: HttpOptions | undefined
  encryptionOf(room: string): Encryption | undefined
  /** Closes the documents and the socket that are no longer used. */
  tidySoon(): void
}

/** One room's provider, shared by all the components that use it. */
export class OpenDocument {
  readonly people: People
  readonly encryption: EncryptedRoom | undefined
  state = NOT_OPEN
  readonly #room: string
  readonly #connection: SharedConnection
  readonly #socket: HocuspocusProviderWebsocket
  readonly #provider: Provider
  readonly #fallback: Fallback
  readonly #listeners = new Set<() => void>()
  readonly #closing = new AbortController()
  #token: Promise<string> | undefined
  #content: InitialContent | undefined
  #creation: AbortController | undefined
  #isCreated = false
  #isWanted = true
  #isRefused = false
  #hasUnsavedChanges = false
  #error: Error | undefined

  constructor(room: string, connection: SharedConnection, socket: HocuspocusProviderWebsocket) {
    this.#room = room
    this.#connection = connection
    this.#socket = socket
    this.#provider = new Provider({
      name: room,
      websocketProvider: socket,
      token: () => this.#getToken(),
      onSynced: this.#publish,
      onClose: this.#publish,
      onAuthenticated: () => this.#setError(undefined),
      onAuthenticationFailed: ({ reason }) => this.#setError(new Error(reason), { isRefused: true }),
      onUnsyncedChanges: ({ number }) => number === 0 && this.#setUnsaved(false),
    })
    this.#fallback = withFallback(this.#provider, connection.httpOptions)
    this.#fallback.on('change', this.#publish)
    this.#fallback.http
      .on('change', this.#onHttpChange)
      .on('synced', (isSynced) => isSynced && this.#setError(undefined))
    // The provider's own count is also above zero during each handshake.
    this.#provider.document.on('update', (_, origin) => origin !== this.#provider && this.#setUnsaved(true))
    const encryption = connection.encryptionOf(room)
    this.encryption = encryption && new EncryptedRoom(encryption, room, this.#provider)
    this.encryption?.encrypted.subscribe(this.#onSavingChange)
    this.people = new People((this.encryption?.encrypted ?? this.#provider).awareness!, this.#notify)
    socket.on('status', this.#publish)
    this.#publish()
    // The effects of the same commit may still bring initial content.
    queueMicrotask(() => this.#adjust())
  }

  get isUsed(): boolean {
    return this.#listeners.size > 0
  }

  get wantsSocket(): boolean {
    return this.#isWanted
  }

  /** Closing it now would lose edits that can still be saved. */
  get isWaitingToSave(): boolean {
    const canSave = !this.state.readOnly && !this.#isRefused
    return canSave && (this.#hasUnsavedChanges || (this.state.hasUnsavedChanges && !this.encryption?.isLocked))
  }

  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener)
    this.people.enter()
    return () => {
      this.#listeners.delete(listener)
      this.#connection.tidySoon()
    }
  }

  /** Only the first content counts. */
  startWith(content: InitialContent): void {
    if (this.encryption) throw new Error(NO_INITIAL_CONTENT)
    this.#content ??= content
    this.#adjust()
  }

  connect(): void {
    // The server looks at a refused document again only in a new handshake.
    if (this.#isRefused) this.#stop()
    this.#isWanted = true
    this.#adjust()
  }

  disconnect(): void {
    this.#isWanted = false
    this.#adjust()
  }

  onNewToken(): void {
    if (this.#isRefused && this.#isWanted) this.connect()
    else if (this.#provider.isAuthenticated) void this.#provider.sendToken()
    else this.#fallback.http.refreshToken()
  }

  close(): void {
    this.#isWanted = false
    this.#closing.abort()
    this.#creation?.abort()
    this.#socket.off('status', this.#publish)
    this.encryption?.encrypted.doc.destroy()
    this.#fallback.destroy()
    this.#provider.destroy()
    this.#provider.document.destroy()
  }

  #adjust(): void {
    if (!this.#isWanted) this.#stop()
    else if (this.#content === undefined || this.#isCreated) this.#provider.attach()
    else if (!this.#creation) void this.#create(this.#content)
    this.#fallback.check()
    this.#connection.tidySoon()
    this.#publish()
  }

  /** The sync starts after the answer, so that it holds the content, whoever created it. */
  async #create(content: InitialContent): Promise<void> {
    this.#stop()
    const { signal } = (this.#creation = new AbortController())
    try {
      const onFailure = this.#reporter('The document could not be created; trying again')
      await createDocument(this.#connection, this.#room, content, { signal, onFailure })
      signal.throwIfAborted()
      this.#isCreated = true
      this.#error = undefined
      this.#adjust()
    } catch (error) {
      if (!signal.aborted) this.#setError(error as Error, { isRefused: true })
    }
  }

  /** The provider would take one failure for a refusal, and not ask again. */
  #getToken(): Promise<string> {
    const onFailure = this.#reporter('The token function failed; trying again')
    this.#token ??= keepTrying(() => this.#connection.getToken(), { signal: this.#closing.signal, onFailure }).finally(
      () => {
        this.#token = undefined
        // The server does not answer a token that changes nothing.
        if (this.#isConnected && !this.#isRefused) this.#setError(undefined)
      },
    )
    return this.#token
  }

  #reporter(message: string): (cause: unknown) => void {
    return (cause) => this.#setError(new Error(message, { cause }))
  }

  #stop(): void {
    this.#creation?.abort()
    this.#creation = undefined
    this.#error = undefined
    this.#isRefused = false
    if (!this.#provider.isAttached) return
    this.#provider.detach()
    this.#fallback.check()
    this.#provider.onClose()
  }

  #setError(error: Error | undefined, { isRefused = false } = {}): void {
    this.#error = error
    this.#isRefused = isRefused
    if (!this.isUsed) this.#connection.tidySoon()
    this.#publish()
  }

  #setUnsaved(hasUnsavedChanges: boolean): void {
    this.#hasUnsavedChanges = hasUnsavedChanges
    this.#onSavingChange()
  }

  readonly #onSavingChange = (): void => {
    if (!this.isUsed) this.#connection.tidySoon()
    this.#publish()
  }

  get #isConnected(): boolean {
    return this.#provider.isAuthenticated || this.#fallback.http.synced
  }

  #status(): DocumentState['status'] {
    if (!this.#isWanted || this.#isRefused) return 'disconnected'
    if (this.#isConnected) return 'connected'
    if (this.#fallback.http.status === 'connecting') return 'connecting'
    const hasFailed = this.#socket.shouldConnect && this.#socket.identifier > 0 && !this.#socket.webSocket
    return hasFailed ? 'disconnected' : 'connecting'
  }

  readonly #onHttpChange = ({ synced, hasUnsavedChanges, error }: HttpProviderState): void => {
    if (synced && !hasUnsavedChanges) this.#setUnsaved(false)
    if (error?.isFinal) {
      // In the words that the socket has for it.
      const isDenied = error.status === 401 || error.status === 403
      this.#setError(isDenied ? new Error('permission-denied', { cause: error }) : error, { isRefused: true })
    }
    this.#publish()
  }

  readonly #publish = (): void => {
    const provider = this.#provider
    const { transport, synced, readOnly } = this.#fallback
    const state: DocumentState = {
      doc: provider.document,
      provider,
      encrypted: undefined,
      status: this.#status(),
      transport,
      synced: synced && this.#isConnected && !this.#isRefused,
      hasUnsavedChanges: this.#hasUnsavedChanges,
      readOnly,
      error: this.#error,
    }
    Object.assign(state, this.encryption?.follow(state, { isRefused: this.#isRefused }))
    if ((Object.keys(state) as (keyof DocumentState)[]).every((key) => state[key] === this.state[key])) return
    this.state = state
    this.#notify()
  }

  readonly #notify = (): void => {
    for (const listener of this.#listeners) listener()
  }
}
