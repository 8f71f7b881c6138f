import type { HocuspocusProvider } from '@hocuspocus/provider'
import type { Doc } from 'yjs'
// Types alone, so that an app without encryption bundles none of it.
import type { EncryptedDocument, Encryption } from '../e2ee/index.ts'

interface SyncState {
  synced: boolean
  hasUnsavedChanges: boolean
  readOnly: boolean
}

interface DecryptedState extends Omit<SyncState, 'readOnly'> {
  doc: Doc
  provider: undefined
  encrypted: EncryptedDocument
  error: Error | undefined
}

/** Stands between an open document, which then syncs the carrier, and its hooks. */
export class EncryptedRoom {
  readonly encrypted: EncryptedDocument
  readonly #carrier: SyncState & { error?: { message: string; isFinal: true } } = {
    synced: false,
    hasUnsavedChanges: false,
    readOnly: false,
  }
  #onCarrierChange: (() => void) | undefined
  #keys: string

  constructor(encryption: Encryption, room: string, { document, awareness }: HocuspocusProvider) {
    this.#keys = keysOf(encryption)
    // Not the provider itself, which knows neither of the fallback nor of refusals.
    const provider = Object.assign(this.#carrier, {
      document,
      awareness,
      on: (event: string, listener: () => void) => event === 'change' && (this.#onCarrierChange = listener),
      off: () => (this.#onCarrierChange = undefined),
    })
    this.encrypted = encryption.open(provider, room)
  }

  /** Whether edits would wait for ever. */
  get isLocked(): boolean {
    const { error } = this.encrypted
    return error !== undefined && error.code !== 'damaged'
  }

  useKeys(encryption: Encryption): void {
    if (keysOf(encryption) === this.#keys) return
    this.#keys = keysOf(encryption)
    this.encrypted.setKey(encryption.key, encryption.oldKeys)
  }

  /** Takes the carrier's state, and gives the fields that differ for the document in it. */
  follow(state: SyncState & { error: Error | undefined }, { isRefused }: { isRefused: boolean }): DecryptedState {
    const { synced, hasUnsavedChanges, readOnly, error } = state
    const refusal = isRefused && error ? (this.#carrier.error ?? { message: error.message, isFinal: true }) : undefined
    const fields = { synced, hasUnsavedChanges, readOnly, error: refusal }
    const hasChanged = (Object.keys(fields) as (keyof typeof fields)[]).some(
      (key) => fields[key] !== this.#carrier[key],
    )
    Object.assign(this.#carrier, fields)
    if (hasChanged) this.#onCarrierChange?.()
    const { encrypted } = this
    return {
      doc: encrypted.doc,
      // An editor that was given it would send names and cursors unencrypted.
      provider: undefined,
      encrypted,
      synced: encrypted.synced,
      hasUnsavedChanges: encrypted.hasUnsavedChanges,
      error: error ?? encrypted.error,
    }
  }
}

const keysOf = ({ key, oldKeys }: Encryption): string => String([key, ...oldKeys])
