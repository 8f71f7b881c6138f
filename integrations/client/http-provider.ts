import { applyAwarenessUpdate, Awareness, removeAwarenessStates } from 'y-protocols/awareness'
import { applyUpdate, encodeStateAsUpdate, encodeStateVector, transact, type Doc } from 'yjs'
import { callApp } from '../browser/call-app.ts'
import { Emitter } from './emitter.ts'
import { Endpoint, type EndpointOptions } from './endpoint.ts'
import { asSyncError, type SyncError } from './errors.ts'
import { Outbox } from './outbox.ts'
import { Sender } from './sender.ts'
import { backOff, beginWait, pause, QUIET_FAILURES } from './waiting.ts'
import { encodeRequest, NOTHING, type Reply } from './wire.ts'

const POLL_TIME = 25_000
const MAX_BACKOFF = 5000
/** Between polls that may not wait. */
const SHORT_POLL_INTERVAL = 1000
/** A proxy may hold a whole document back before it passes on the first byte. */
const SYNC_PATIENCE = 120_000

export interface HttpProviderOptions extends EndpointOptions {
  /** By default the provider makes its own. `null` is for no presence. */
  awareness?: Awareness | null
  /** `false` waits for `connect()`. */
  connect?: boolean
  /** How long a server may keep a poll waiting, in milliseconds. It is at most 25,000. */
  pollTime?: number
  /** The longest pause between attempts, in milliseconds. */
  maxBackoff?: number
  /** The origin of what it applies to the document and the awareness, by default itself. Updates of this origin are not sent. */
  origin?: unknown
}

/** Each is a property of the provider, and an event when it changes. */
export interface HttpProviderState {
  status: 'connecting' | 'connected' | 'disconnected'
  /** Whether the document holds all that the server has, and follows it. */
  synced: boolean
  /** Whether an edit made here is not yet in the server's log. */
  hasUnsavedChanges: boolean
  /** What the server last said. False until it has. */
  readOnly: boolean
  /** Why it has stopped, or what it is trying again. */
  error: SyncError | undefined
}

/** `sync` is y-websocket's other name for `synced`. */
export type HttpProviderEvents = HttpProviderState & { sync: boolean; change: HttpProviderState }

/** Syncs a document and its awareness through plain HTTP requests, each of which may reach another server. */
export class HttpProvider extends Emitter<HttpProviderEvents> implements HttpProviderState {
  readonly doc: Doc
  readonly awareness: Awareness | null
  readonly #options: HttpProviderOptions
  readonly #origin: unknown
  readonly #endpoint: Endpoint
  readonly #outbox: Outbox
  #state: HttpProviderState
  /** From `connect` until it stops. */
  #run: AbortController | undefined
  /** While it is synced. */
  #link: { sender: Sender; ending: AbortController } | undefined
  #generation = 0
  #cursor = NOTHING
  #receipt = NOTHING
  #mustSync = true
  /** How many polls in a row were answered with an order to sync. */
  #resyncs = 0
  #isDestroyed = false

  /** `url` is the server's, as a socket provider takes it, or with `http` in place of `ws`. */
  constructor(url: string, room: string, doc: Doc, options: HttpProviderOptions = {}) {
    super()
    // Yjs 13 would encode a document of Yjs 14 as nonsense, and send that.
    if (typeof doc?.getText !== 'function') throw new TypeError('HttpProvider needs a Y.Doc of Yjs 13')
    this.#endpoint = new Endpoint(url, room, options)
    this.doc = doc
    this.awareness = options.awareness === undefined ? new Awareness(doc) : options.awareness
    this.#options = options
    this.#origin = options.origin ?? this
    this.#outbox = new Outbox({ hasContent: doc.store.clients.size > 0 })
    const { hasUnsaved } = this.#outbox
    this.#state = {
      status: 'disconnected',
      synced: false,
      hasUnsavedChanges: hasUnsaved,
      readOnly: false,
      error: undefined,
    }
    doc.on('update', this.#onUpdate)
    doc.on('destroy', this.#onDocDestroyed)
    this.awareness?.on('update', this.#onPresence)
    globalThis.addEventListener?.('pagehide', this.#leave)
    if (options.connect !== false) this.connect()
  }

  get status(): HttpProviderState['status'] {
    return this.#state.status
  }

  get synced(): boolean {
    return this.#state.synced
  }

  get hasUnsavedChanges(): boolean {
    return this.#state.hasUnsavedChanges
  }

  get readOnly(): boolean {
    return this.#state.readOnly
  }

  get error(): SyncError | undefined {
    return this.#state.error
  }

  /** Undoes `disconnect`, and asks again after a final error. */
  connect(): void {
    if (this.#run || this.#isDestroyed) return
    const { signal } = (this.#run = new AbortController())
    this.#endpoint.forgetToken()
    this.#publish({ status: 'connecting', error: undefined })
    void this.#follow(signal)
  }

  /** `keepPresence` is for handing over to another provider with the same awareness: no cursor goes, here or for the others. */
  disconnect({ keepPresence = false } = {}): void {
    if (!keepPresence) this.#leave()
    this.#stop(undefined, keepPresence)
    if (keepPresence) this.#renewPresence()
  }

  /** Calls the token function again, and goes on with its token at once. */
  refreshToken(): void {
    this.#endpoint.forgetToken()
    if (!this.#run) return
    this.#run.abort()
    this.#run = new AbortController()
    void this.#follow(this.#run.signal, { isResumed: true })
  }

  destroy(): void {
    if (this.#isDestroyed) return
    this.#isDestroyed = true
    this.disconnect()
    this.doc.off('update', this.#onUpdate)
    this.doc.off('destroy', this.#onDocDestroyed)
    this.awareness?.off('update', this.#onPresence)
    globalThis.removeEventListener?.('pagehide', this.#leave)
    if (this.#options.awareness === undefined) this.awareness?.destroy()
  }

  async #follow(signal: AbortSignal, { isResumed = false } = {}): Promise<void> {
    // So that listeners can be added, and a local copy applied, before the first request.
    await Promise.resolve()
    for (let failures = 0; !signal.aborted; isResumed = failures > 0) {
      try {
        // One that does not wait shows at once whether the way is open, and what this client may do.
        await (this.#mustSync ? this.#sync(signal) : this.#poll(signal, !isResumed))
        // The server on which a poll was cut off takes the client to have left, unless it hears otherwise.
        if (isResumed) this.#renewPresence()
        failures = 0
      } catch (cause) {
        if (signal.aborted) return
        const error = asSyncError(cause)
        if (error.isFinal) return this.#stop(error)
        if (++failures > QUIET_FAILURES || !this.synced) this.#unlink(error)
        await pause(backOff(failures, this.#maxBackoff), signal)
      }
    }
  }

  async #sync(signal: AbortSignal): Promise<void> {
    // The answer will cover whatever was saved before now.
    this.#receipt = NOTHING
    const body = encodeRequest('sync', this.#generation, this.#cursor, encodeStateVector(this.doc))
    const reply = await this.#endpoint.post(body, signal, SYNC_PATIENCE)
    signal.throwIfAborted()
    this.#generation = reply.generation
    // Before applying, so that a newcomer's answer is empty, and not the delete set that it has just been sent.
    this.#outbox.open(encodeStateAsUpdate(this.doc, reply.stateVector))
    this.#apply(reply)
    signal.throwIfAborted()
    this.#mustSync = false
    if (!this.#link) this.#startSending()
    this.#link?.sender.sendEdits()
    this.#publish({ status: 'connected', synced: true, readOnly: reply.isReadOnly, error: undefined })
  }

  async #poll(signal: AbortSignal, mayWait: boolean): Promise<void> {
    const endWait = mayWait ? beginWait(this.#endpoint.url.origin) : undefined
    if (mayWait && !endWait) await pause(SHORT_POLL_INTERVAL, signal)
    const wait = endWait ? Math.min(Math.ceil(this.#options.pollTime ?? POLL_TIME), POLL_TIME) : 0
    const self = this.awareness?.clientID ?? 0
    const body = encodeRequest('poll', this.#generation, this.#cursor, this.#receipt, wait, self)
    const reply = await this.#endpoint.post(body, signal).finally(endWait)
    signal.throwIfAborted()
    // What it wrote as a reader was dropped, and its next edits build on that.
    this.#mustSync = reply.mustSync || (!reply.isReadOnly && !this.#outbox.isOpen)
    if (!reply.mustSync) this.#apply(reply)
    else if (reply.cursor.length > 0) this.#cursor = reply.cursor
    this.#resyncs = reply.mustSync ? this.#resyncs + 1 : 0
    this.#publish({ readOnly: reply.isReadOnly })
    // Servers may disagree for a while, and each sync reads the whole document.
    if (this.#resyncs > 1) await pause(backOff(this.#resyncs - 1, this.#maxBackoff), signal)
    signal.throwIfAborted()
  }

  #apply({ updates, presence, cursor }: Reply): void {
    const { doc, awareness } = this
    // Observers run as the transaction ends, so only what is thrown within it is the update's fault.
    const faults: unknown[] = []
    const applyAll = (): void => {
      try {
        for (const update of updates) applyUpdate(doc, update, this.#origin)
      } catch (error) {
        faults.push(error)
      }
    }
    if (updates.length > 0) callApp(() => transact(doc, applyAll, this.#origin, false))
    if (faults.length > 0) throw faults[0]
    if (presence.length > 0 && awareness) callApp(() => applyAwarenessUpdate(awareness, presence, this.#origin))
    this.#cursor = cursor
  }

  #startSending(): void {
    const ending = new AbortController()
    const sender = new Sender({
      endpoint: this.#endpoint,
      outbox: this.#outbox,
      awareness: this.awareness,
      generation: this.#generation,
      maxBackoff: this.#maxBackoff,
      signal: ending.signal,
      onSaved: (receipt) => {
        if (receipt.length > 0) this.#receipt = receipt
        this.#publish({ error: undefined })
      },
      onFailure: (error) => (error.isFinal ? this.#stop(error) : this.#publish({ error })),
    })
    this.#link = { sender, ending }
    // An awareness ignores a clock that it has had, even if it has since dropped the state.
    const { meta, states, clientID } = this.awareness ?? {}
    for (const client of meta?.keys() ?? []) if (client !== clientID && !states?.has(client)) meta?.delete(client)
    this.#renewPresence()
  }

  #stop(error: SyncError | undefined, keepPresence = false): void {
    if (!this.#run) return this.#publish({ error })
    this.#run.abort()
    this.#run = undefined
    this.#unlink(error, keepPresence)
  }

  #unlink(error: SyncError | undefined, keepPresence = false): void {
    const { awareness } = this
    const link = this.#link
    this.#link = undefined
    this.#mustSync = true
    this.#outbox.close()
    link?.ending.abort()
    if (link && awareness && !keepPresence) {
      const others = [...awareness.getStates().keys()].filter((client) => client !== awareness.clientID)
      callApp(() => removeAwarenessStates(awareness, others, this.#origin))
    }
    this.#publish({ status: 'disconnected', synced: false, error })
  }

  /** Servers go by the newest clock. */
  #renewPresence(): void {
    const state = this.awareness?.getLocalState()
    if (state) this.awareness?.setLocalState(state)
  }

  #publish(changes: Partial<HttpProviderState>): void {
    const before = this.#state
    const state = (this.#state = { ...before, ...changes, hasUnsavedChanges: this.#outbox.hasUnsaved })
    const changed = (Object.keys(state) as (keyof HttpProviderState)[]).filter((key) => state[key] !== before[key])
    for (const key of changed) this.emit(key, this.#state[key])
    if (changed.includes('synced')) this.emit('sync', this.synced)
    if (changed.length > 0) this.emit('change', this.#state)
  }

  get #maxBackoff(): number {
    return this.#options.maxBackoff ?? MAX_BACKOFF
  }

  readonly #leave = (): void => {
    if (!this.#link) return
    this.#renewPresence()
    this.#link.sender.leave()
  }

  readonly #onUpdate = (update: Uint8Array, origin: unknown): void => {
    if (origin === this.#origin) return
    this.#outbox.add(update)
    this.#link?.sender.sendEdits()
    this.#publish({})
  }

  /** Told that it is gone, an awareness advances its own clock, so the origin does not matter. */
  readonly #onPresence = ({ added, updated, removed }: Record<'added' | 'updated' | 'removed', number[]>): void => {
    if ([...added, ...updated, ...removed].includes(this.awareness!.clientID)) this.#link?.sender.sendPresence()
  }

  readonly #onDocDestroyed = (): void => this.destroy()
}
