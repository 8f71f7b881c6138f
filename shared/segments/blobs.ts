import { inGroups } from '../async/in-groups.ts'
import { DEFAULTS } from '../defaults.ts'
import { YrelayError } from '../errors.ts'
import { listAll, type KeyPage, type ListOptions, type Store } from '../store/store.ts'
import { seal, unseal } from './envelope.ts'
import { Keyring } from './keyring.ts'

/** For a segment's index, and for the deletes that a full document still takes. */
const HEADROOM = 1.25

export interface BlobOptions {
  /** Encrypts what is stored. Each is 32 bytes in base64 or hex. The first writes; all of them read. */
  storageKeys?: readonly string[]
  maxDocumentBytes?: number
}

/** A store with checksums, compression and encryption on top, whose failures can be shown to clients. */
export class Blobs {
  readonly #store: Store
  readonly #keyring: Keyring
  readonly #maxBytes: number

  constructor(store: Store, { storageKeys = [], maxDocumentBytes = 0 }: BlobOptions) {
    this.#store = store
    this.#keyring = new Keyring(storageKeys)
    // Never below the default, so that lowering the limit leaves stored documents readable.
    this.#maxBytes = Math.max(maxDocumentBytes, DEFAULTS.maxDocumentBytes) * HEADROOM
  }

  /** `decode` may throw, which is reported like any other damage. */
  async get<T>(key: string, decode: (body: Uint8Array, isCurrent: boolean) => T | Promise<T>): Promise<T | undefined> {
    const sealed = await this.#request((store) => store.get(key))
    if (!sealed) return undefined
    try {
      const { body, keyId } = await unseal(sealed, key, this.#keyring, this.#maxBytes)
      return await decode(body, keyId === this.#keyring.writingId)
    } catch (error) {
      throw unreadable(new Error(key, { cause: error }))
    }
  }

  /** For keys that are new. If one exists, that is this very put, repeated after a lost answer. */
  async put(key: string, body: Uint8Array, options?: { isArchive: boolean }): Promise<void> {
    if (body.length > this.#maxBytes) throw new YrelayError('too-large', 'The document is far over MAX_DOCUMENT_BYTES')
    const sealed = await seal(body, key, this.#keyring, options)
    await this.#request((store) => store.put(key, sealed))
  }

  /** A mark is a few plain characters, and is kept for good. Of several that race for a key, the first stays. */
  async putMark(key: string, text: string): Promise<void> {
    await this.#request((store) => store.put(key, Buffer.from(text)))
  }

  async getMark(key: string): Promise<string | undefined> {
    const mark = await this.#request((store) => store.get(key))
    return mark && Buffer.from(mark).toString()
  }

  list(prefix: string): Promise<string[]> {
    return this.#request((store) => listAll(store, prefix))
  }

  listPage(prefix: string, options: ListOptions): Promise<KeyPage> {
    return this.#request((store) => store.list(prefix, options))
  }

  async delete(keys: string[]): Promise<void> {
    await inGroups(keys, (key) => this.#request((store) => store.delete(key)))
  }

  async #request<T>(send: (store: Store) => Promise<T>): Promise<T> {
    try {
      return await send(this.#store)
    } catch (cause) {
      throw new YrelayError('unavailable', 'The store is unavailable', { cause })
    }
  }
}

/** `cause` names the key, which clients are not told. */
export function unreadable(cause: Error): YrelayError {
  return new YrelayError('unreadable-data', 'A stored part of this document cannot be read', { cause })
}
