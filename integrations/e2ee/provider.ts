import type { Awareness } from 'y-protocols/awareness'
import { Doc } from 'yjs'

/** As a provider has it, or what `withFallback` of yrelay/client gives. */
export interface SyncState {
  readonly synced: boolean
  readonly readOnly?: boolean
  readonly hasUnsavedChanges?: boolean
  on(event: string, listener: () => void): unknown
  off(event: string, listener: () => void): unknown
}

/** What is needed of the provider that syncs the carrier. It also has the carrier as `doc` or `document`, if only privately. */
export interface CarrierProvider extends SyncState {
  readonly awareness?: Awareness | null
  /** Hocuspocus's names. */
  readonly hasUnsyncedChanges?: boolean
  readonly authorizedScope?: string
  /** y-sweet's names. */
  readonly hasLocalChanges?: boolean
  readonly clientToken?: { authorization?: string } | null
}

/** After any of these, the provider's fields are read again. */
const EVENTS = ['sync', 'synced', 'status', 'close', 'unsyncedChanges', 'authenticated', 'local-changes', 'change']

/** The state of any provider, under one set of names. */
export class ProviderState {
  readonly carrier: Doc
  /** Tells one time of being synced from the next. */
  disconnections = 0
  readonly #provider: CarrierProvider
  readonly #source: SyncState
  readonly #onChange: () => void
  #hasUnsent = false

  constructor(provider: CarrierProvider, fallback: SyncState | undefined, onChange: () => void) {
    this.carrier = carrierOf(provider)
    this.#provider = provider
    this.#source = fallback ?? provider
    this.#onChange = onChange
    if (this.carrier.store.clients.size > 0) this.#onUpdate()
    this.carrier.on('update', this.#onUpdate)
    for (const event of EVENTS) for (const emitter of this.#emitters) emitter.on(event, this.#onEvent)
  }

  get synced(): boolean {
    return this.#source.synced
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
    for (const event of EVENTS) for (const emitter of this.#emitters) emitter.off(event, this.#onEvent)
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
