import type { Awareness } from 'y-protocols/awareness'
import * as Y from 'yjs'
import { callApp } from '../browser/call-app.ts'
import { assess, type Assessment } from './assessment.ts'
import type { Bytes } from './bytes.ts'
import { Carrier } from './carrier.ts'
import { CompactionSchedule } from './compaction.ts'
import { EncryptionError } from './errors.ts'
import { encryptItem, type Payload } from './format.ts'
import { Keyring } from './keyring.ts'
import { parseKey, subtle } from './keys.ts'
import { Ledger } from './ledger.ts'
import { EncryptedPresence } from './presence.ts'
import { carrierOf, ProviderState, type CarrierProvider, type SyncState } from './provider.ts'
import { StepRunner } from './step-runner.ts'
import { applyAll, mergeAll, snapshotOf } from './updates.ts'

export interface EncryptedDocumentOptions {
  /** Syncs the carrier, a `Y.Doc` that the app leaves alone. */
  provider: CarrierProvider
  /** If `withFallback` runs on the provider, what it gave. */
  fallback?: SyncState
  /** The name that the ciphertext is bound to. All clients of a document must give the same. */
  room: string
  /** From `generateKey` or `keyFromPassword`. Nothing is written under any other. */
  key: string
  /** Keys that the room may still be under. If it is, a writer rotates it to `key`. */
  oldKeys?: string[]
  /** The document that the app edits. By default, a new one. */
  doc?: Y.Doc
  /** For readers whose provider does not know their access. */
  readOnly?: boolean
}

interface Secrets {
  current: Bytes
  old: Bytes[]
}

/** Keeps a `Y.Doc` and its awareness in step with their encrypted form, which any provider can sync. */
export class EncryptedDocument {
  readonly doc: Y.Doc
  readonly #provider: ProviderState
  readonly #isReader: boolean
  readonly #runner: StepRunner
  readonly #carrier: Carrier
  readonly #keyring: Keyring
  readonly #ledger: Ledger
  readonly #schedule: CompactionSchedule
  readonly #presence: EncryptedPresence
  readonly #listeners = new Set<() => void>()
  /** Edits that are not yet in the carrier. */
  readonly #outbox: Uint8Array[] = []
  #secrets: Secrets
  /** The keyring has the keys of these. Until they are `#secrets`, nothing is written. */
  #derived: Secrets | undefined
  #assessment: Assessment | undefined
  #failure: EncryptionError | undefined
  /** The provider's count of disconnections when all that it had synced was decrypted. */
  #caughtUpAt: number | undefined
  #isSnapshotWanted = false
  #published = ''

  constructor(options: EncryptedDocumentOptions) {
    const { provider, fallback, room, key, oldKeys = [], doc = new Y.Doc(), readOnly = false } = options
    const carrier = carrierOf(provider)
    if (typeof room !== 'string' || room === '') throw new TypeError('An encrypted document needs the name of its room')
    if (carrier === doc) throw new TypeError("The provider must sync a Y.Doc of its own, and never the app's")
    subtle()
    this.#secrets = { current: parseKey(key), old: oldKeys.map(parseKey) }

    this.doc = doc
    this.#provider = new ProviderState(provider, fallback, this.#wake)
    this.#isReader = readOnly
    this.#runner = new StepRunner(() => this.#step(), this.#fail)
    this.#carrier = new Carrier(carrier, this.#runner.request)
    this.#keyring = new Keyring(room)
    this.#ledger = new Ledger(this.#keyring, (payloads) => this.#apply(payloads))
    this.#schedule = new CompactionSchedule(doc, this.#ledger, this.#runner.request)
    this.#presence = new EncryptedPresence(doc, provider.awareness ?? undefined, this.#fail)
    if (doc.store.clients.size > 0) this.#outbox.push(Y.encodeStateAsUpdate(doc))
    doc.on('update', this.#onEdit)
    doc.on('destroy', this.destroy)
    this.#runner.request()
  }

  /** The `Y.Doc` that the provider syncs, for keeping a local copy. */
  get carrier(): Y.Doc {
    return this.#provider.carrier
  }

  /** For editor bindings, in place of the provider's. */
  get awareness(): Awareness {
    return this.#presence.awareness
  }

  /** Whether `doc` holds all that the server has, and follows it. Never while there is an `error`. */
  get synced(): boolean {
    return this.#isCaughtUp && !this.error
  }

  /** Whether an edit is not yet encrypted, or the provider has not yet saved it. */
  get hasUnsavedChanges(): boolean {
    if (this.#outbox.length > 0) return true
    const owesSnapshot = this.#ledger.hasUncovered || this.#assessment?.needsRekeying === true
    return this.#provider.hasUnsavedChanges || (owesSnapshot && !this.readOnly && !this.#assessment?.refusal)
  }

  get readOnly(): boolean {
    return this.#isReader || this.#provider.readOnly
  }

  /** What is wrong now. It goes away with its cause. */
  get error(): EncryptionError | undefined {
    return this.#provider.refusal ?? this.#assessment?.refusal ?? this.#failure ?? this.#assessment?.damage
  }

  /** Calls `listener` whenever one of the four fields above has changed, until the result is called. */
  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  /** Rejects with `error` if there is one once the server has been heard. */
  whenSynced(): Promise<void> {
    return new Promise((resolve, reject) => {
      const check = (): void => {
        if (this.synced) resolve()
        else if (this.#runner.isStopped) reject(new EncryptionError('failed', 'The document was destroyed'))
        else if (this.error && (this.#isCaughtUp || this.#failure || this.#provider.refusal)) reject(this.error)
        else return
        unsubscribe()
      }
      const unsubscribe = this.subscribe(check)
      check()
    })
  }

  /** Resolves once all is decrypted, and every edit that may be written is in the carrier. */
  flush(): Promise<void> {
    return this.#runner.untilIdle()
  }

  /** Goes on with other keys, as after a wrong password. Edits that were held back are kept. */
  setKey(key: string, oldKeys: string[] = []): void {
    this.#use({ current: parseKey(key), old: oldKeys.map(parseKey) }, { isUntried: true })
  }

  /** Writes under `key` from now on, and makes it the room's key unless another client already has. */
  async rotate(key: string): Promise<void> {
    const old = [this.#secrets.current, ...this.#secrets.old]
    this.#use({ current: parseKey(key), old }, { isUntried: this.#assessment?.refusal !== undefined })
    await this.flush()
    const problem = this.#assessment?.refusal ?? this.#failure
    if (problem) throw problem
  }

  /** Replaces all the items that this client has applied with one snapshot. Writers also do so by themselves. */
  async compact(): Promise<void> {
    this.#isSnapshotWanted = true
    this.#runner.request()
    await this.flush()
    if (!this.#isSnapshotWanted) return
    this.#isSnapshotWanted = false
    const reason = this.readOnly ? 'This client may only read' : 'The document is not open'
    throw this.#assessment?.refusal ?? this.#failure ?? new EncryptionError('not-writable', reason)
  }

  /** Deletes for good what the `damaged` error reports. */
  async discardDamaged(): Promise<void> {
    const damaged = [...this.#ledger.damaged.keys(), ...this.#carrier.strays()]
    await this.compact()
    this.#carrier.remove(damaged)
    await this.flush()
  }

  /** Leaves the provider and both documents as they are. Edits that are not yet in the carrier are not written. */
  readonly destroy = (): void => {
    if (this.#runner.isStopped) return
    this.#runner.stop()
    this.doc.off('update', this.#onEdit)
    this.doc.off('destroy', this.destroy)
    for (const part of [this.#provider, this.#carrier, this.#schedule, this.#presence]) part.destroy()
    this.#caughtUpAt = undefined
    this.#publish()
    this.#listeners.clear()
  }

  get #isCaughtUp(): boolean {
    return this.#provider.synced && this.#caughtUpAt === this.#provider.disconnections
  }

  #use(secrets: Secrets, { isUntried }: { isUntried: boolean }): void {
    this.#secrets = secrets
    this.#presence.useKey(undefined)
    if (isUntried) {
      this.#assessment = undefined
      this.#caughtUpAt = undefined
    }
    this.#wake()
  }

  async #step(): Promise<void> {
    const secrets = this.#secrets
    if (this.#derived !== secrets) await this.#keyring.use(secrets.current, secrets.old)
    this.#derived = secrets

    const syncedAt = this.#provider.synced ? this.#provider.disconnections : undefined
    await this.#ledger.follow(this.#carrier.takeChanges())
    if (this.#runner.isStopped || this.#secrets !== secrets) return
    const assessment = (this.#assessment = assess(this.#carrier, this.#ledger, this.#keyring))
    this.#caughtUpAt = syncedAt

    // An empty carrier says nothing of the key until the server has been heard.
    const isKeyRight = !assessment.refusal && (assessment.isKeyConfirmed || this.#isCaughtUp)
    this.#presence.useKey(isKeyRight ? this.#keyring.current : undefined)
    if (isKeyRight && !this.readOnly) await this.#write(assessment)
    this.#failure = undefined
    this.#publish()
  }

  #apply(payloads: Payload[]): Map<Payload, unknown> {
    if (payloads.some(({ isSnapshot }) => isSnapshot)) this.#schedule.onSnapshot()
    return applyAll(this.doc, this.#runner.isStopped ? [] : payloads, this)
  }

  async #write({ oldKeys, needsRekeying }: Assessment): Promise<void> {
    const isSnapshot = this.#isSnapshotWanted || needsRekeying || (this.#isCaughtUp && this.#schedule.isDue())
    const edits = this.#outbox.length
    if (!isSnapshot && edits === 0) return
    const key = this.#keyring.current
    const label = { keyId: key.id, isRotated: oldKeys.length > 0 }
    // Taken together with the document's state, so that the snapshot holds all that it will replace.
    const covered = isSnapshot ? [...this.#ledger.applied.keys()] : []
    const payload: Payload = isSnapshot
      ? { isSnapshot, update: snapshotOf(this.doc), oldSecrets: oldKeys.map(({ secret }) => secret) }
      : { isSnapshot, update: mergeAll(this.#outbox) }
    if (isSnapshot) {
      if (!this.#ledger.isCoveredBy(payload)) throw new Error('A snapshot lacks some of what it was to replace')
      this.#schedule.onSnapshot()
    }

    const bytes = await encryptItem(payload, key)
    if (this.#runner.isStopped) return
    if (isSnapshot) {
      this.#carrier.replace(covered, label, bytes)
      this.#isSnapshotWanted = false
    } else {
      this.#carrier.append(label, bytes)
    }
    this.#outbox.splice(0, edits)
    if (edits > 0) this.#schedule.onWrite()
  }

  readonly #onEdit = (update: Uint8Array, origin: unknown): void => {
    if (origin === this) return
    this.#outbox.push(update)
    this.#wake()
  }

  readonly #wake = (): void => {
    this.#runner.request()
    this.#publish()
  }

  readonly #fail = (cause: unknown): void => {
    this.#failure = new EncryptionError('failed', `Encrypting or decrypting failed: ${String(cause)}`, { cause })
    this.#publish()
  }

  #publish(): void {
    const { synced, hasUnsavedChanges, readOnly, error } = this
    const state = String([synced, hasUnsavedChanges, readOnly, error, this.#isCaughtUp, this.#runner.isStopped])
    if (state === this.#published) return
    this.#published = state
    for (const listener of [...this.#listeners]) callApp(listener)
  }
}
