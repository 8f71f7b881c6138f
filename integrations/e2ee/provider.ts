import type { Awareness } from 'y-protocols/awareness'
import { Doc } from 'yjs'
import { EncryptionError } from './errors.ts'

/** As a provider has it, or what `withFallback` of yrelay/client gives. */
export interface SyncState {
  readonly synced: boolean
  readonly readOnly?: boolean
  readonly hasUnsavedChanges?: boolean
  readonly error?: { message: string; isFinal?: boolean }
  on(event: string, listener: () => void): unknown
  off(event: string, listener: () => void): unknown
}

/** What is needed of the provider that syncs the carrier. It also has the carrier as `doc` or `document`, if only privately. */
export interface CarrierProvider extends SyncState {
  readonly awareness?: Awareness | null
  /** Hocuspocus's names. */
  readonly hasUnsyncedChanges?: boolean
  readonly authorizedScope?: string
  readonly isAuthenticated?: boolean
  readonly isAttached?: boolean
  readonly isConnected?: boolean
  /** y-sweet's names. */
  readonly hasLocalChanges?: boolean
  readonly clientToken?: { authorization?: string } | null
}

/** After any of these, the provider's fields are read again. */
const EVENTS = [
  'sync',
  'synced',
  'status',
  'close',
  'destroy',
  'unsyncedChanges',
  'authenticated',
  'local-changes',
  'change',
]

/** What Hocuspocus gives with `authenticationFailed`, and y-websocket 3 with `closed`. */
interface Denial {
  reason?: string
}

/** The state of any provider, under one set of names. */
export class ProviderState {
  readonly carrier: Doc
  /** Tells one time of being synced from the next. */
  disconnections = 0
  readonly #provider: CarrierProvider
  readonly #source: SyncState
  readonly #onChange: () => void
  readonly #listeners: [event: string, listener: () => void][]
  #hasUnsent = false
  /** Until the provider tries again. */
  #denial: Denial | undefined
  #refusal: EncryptionError | undefined

  constructor(provider: CarrierProvider, fallback: SyncState | undefined, onChange: () => void) {
    this.carrier = carrierOf(provider)
    this.#provider = provider
    this.#source = fallback ?? provider
    this.#onChange = onChange
    if (this.carrier.store.clients.size > 0) this.#onUpdate()
    this.carrier.on('update', this.#onUpdate)
    this.#listeners = [
      ['authenticationFailed', this.#onDenied],
      ['closed', this.#onDenied],
      ['authenticated', this.#onAccepted],
      ['status', this.#onStatus],
      ...EVENTS.map((event): [string, () => void] => [event, this.#onEvent]),
    ]
    for (const emitter of this.#emitters) for (const [event, listener] of this.#listeners) emitter.on(event, listener)
  }

  get synced(): boolean {
    if (this.#source !== this.#provider) return this.#source.synced
    // Hocuspocus's `synced` stays true once it is detached or destroyed, and in versions 2 and 3 once it is refused.
    const { synced, isConnected, isAttached, isAuthenticated } = this.#provider
    return synced && (isConnected ?? (isAttached && isAuthenticated) ?? true)
  }

  /** Why the provider has stopped, if the server told it to. */
  get refusal(): EncryptionError | undefined {
    const { error } = this.#source
    const cause = this.synced ? undefined : error?.isFinal ? error : this.#denial
    if (cause !== this.#refusal?.cause) {
      const reason = cause === error ? error?.message : this.#denial?.reason
      this.#refusal = cause && new EncryptionError('refused', `The server refused the document: ${reason}`, { cause })
    }
    return this.#refusal
  }

  /** Without acknowledgements, an edit counts as saved once a synced provider has it. */
  get hasUnsavedChanges(): boolean {
    return this.#source.hasUnsavedChanges ?? this.#hasUnsent
  }

  get readOnly(): boolean {
    const { authorizedScope, clientToken } = this.#provider
    return this.#source.readOnly ?? (authorizedScope === 'readonly' || clientToken?.authorization === 'read-only')
  }

  destroy(): void {
    this.carrier.off('update', this.#onUpdate)
    for (const emitter of this.#emitters) for (const [event, listener] of this.#listeners) emitter.off(event, listener)
  }

  get #emitters(): Set<SyncState> {
    return new Set([this.#provider, this.#source])
  }

  /** The providers' own flags are also up during each handshake. */
  get #isIdle(): boolean {
    return this.synced && !this.#provider.hasUnsyncedChanges && !this.#provider.hasLocalChanges
  }

  /** A local copy, too, may bring items that the server lacks. */
  readonly #onUpdate = (_?: Uint8Array, origin?: unknown): void => {
    if (origin !== this.#provider) this.#hasUnsent ||= !this.#isIdle
  }

  readonly #onDenied = (denial?: Denial): void => {
    this.#denial = denial
    this.disconnections++
    this.#onChange()
  }

  readonly #onAccepted = (): void => {
    this.#denial = undefined
  }

  readonly #onStatus = (event?: { status?: string }): void => {
    if (event?.status === 'connecting') this.#denial = undefined
  }

  readonly #onEvent = (): void => {
    if (!this.synced) this.disconnections++
    if (this.#isIdle) this.#hasUnsent = false
    this.#onChange()
  }
}

export function carrierOf(provider: CarrierProvider): Doc {
  const { doc, document } = provider as { doc?: unknown; document?: unknown }
  const carrier = doc ?? document
  if (carrier instanceof Doc) return carrier
  throw new TypeError('The provider must sync a Y.Doc of the same copy of Yjs 13')
}
