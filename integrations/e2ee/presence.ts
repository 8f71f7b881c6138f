import { applyAwarenessUpdate, Awareness, encodeAwarenessUpdate, removeAwarenessStates } from 'y-protocols/awareness'
import type { Doc } from 'yjs'
import { callApp } from '../browser/call-app.ts'
import { fromBase64Url, toBase64Url, utf8 } from './bytes.ts'
import type { RoomKey } from './room-key.ts'
import { StepRunner } from './step-runner.ts'

type Changes = Record<'added' | 'updated' | 'removed', number[]>

/** Carries an awareness inside the provider's, where each client's state is `{ e2ee: ciphertext }`. */
export class EncryptedPresence {
  readonly awareness: Awareness
  readonly #outer: Awareness | undefined
  readonly #runner: StepRunner
  /** The client ID in the document, by that in the carrier. */
  readonly #clients = new Map<number, number>()
  /** The carrier's clients whose states have changed. */
  readonly #changed = new Set<number>()
  /** Never an older one, with which someone who was removed could pose as anyone. */
  #key: RoomKey | undefined
  #isOwnChanged = false

  constructor(doc: Doc, outer: Awareness | undefined, onFailure: (cause: unknown) => void) {
    this.awareness = new Awareness(doc)
    this.#outer = outer
    this.#runner = new StepRunner(() => this.#step(), onFailure)
    this.awareness.on('update', this.#onInnerUpdate)
    outer?.on('update', this.#onOuterUpdate)
  }

  /** With no key, nothing is sent and nobody is shown. */
  useKey(key: RoomKey | undefined): void {
    if (key?.id === this.#key?.id) return
    this.#key = key
    this.#isOwnChanged = true
    for (const client of this.#outer?.getStates().keys() ?? []) this.#changed.add(client)
    this.#runner.request()
  }

  destroy(): void {
    this.#runner.stop()
    this.#outer?.off('update', this.#onOuterUpdate)
    this.#withdraw()
    this.awareness.destroy()
  }

  readonly #onInnerUpdate = ({ added, updated, removed }: Changes): void => {
    if (![...added, ...updated, ...removed].includes(this.awareness.clientID)) return
    this.#isOwnChanged = true
    this.#runner.request()
  }

  readonly #onOuterUpdate = ({ added, updated, removed }: Changes): void => {
    for (const client of [...added, ...updated, ...removed]) this.#changed.add(client)
    this.#runner.request()
  }

  async #step(): Promise<void> {
    const outer = this.#outer
    if (!outer) return
    const others = [...this.#changed].filter((client) => client !== outer.clientID)
    this.#changed.clear()
    await Promise.all([
      this.#isOwnChanged && this.#send(outer),
      ...others.map((client) => this.#receive(outer, client)),
    ])
  }

  async #send(outer: Awareness): Promise<void> {
    this.#isOwnChanged = false
    const key = this.#key
    if (!key || this.awareness.getLocalState() === null) return this.#withdraw()
    const update = encodeAwarenessUpdate(this.awareness, [this.awareness.clientID])
    const ciphertext = await key.presence.encrypt(new Uint8Array(update), utf8(String(outer.clientID)))
    if (!this.#runner.isStopped) outer.setLocalState({ e2ee: `${key.id}.${toBase64Url(ciphertext)}` })
  }

  #withdraw(): void {
    if (this.#outer?.getLocalState()?.e2ee) this.#outer.setLocalState(null)
  }

  async #receive(outer: Awareness, client: number): Promise<void> {
    const update = await this.#decrypt(outer.getStates().get(client)?.e2ee, client)
    if (this.#runner.isStopped || (update && clientOf(update) === this.awareness.clientID)) return
    if (update) {
      this.#clients.set(client, clientOf(update))
      // The provider's awareness keeps the order. This clock starts again when the same document is opened again.
      const known = this.awareness.meta.get(clientOf(update))
      if (known) known.clock = -1
      return callApp(() => applyAwarenessUpdate(this.awareness, update, this))
    }
    const inner = this.#clients.get(client)
    this.#clients.delete(client)
    // A document that moved to another provider is there under two of the carrier's IDs for a while.
    if (inner === undefined || [...this.#clients.values()].includes(inner)) return
    callApp(() => removeAwarenessStates(this.awareness, [inner], this))
    // After a reconnect the same state comes again, and its clock must not make it look old.
    this.awareness.meta.delete(inner)
  }

  /** Whoever has no key of this room is not present in it, whatever they send. */
  async #decrypt(field: unknown, client: number): Promise<Uint8Array | undefined> {
    const [, keyId, ciphertext] = (typeof field === 'string' && /^([\w-]+)\.([\w-]+)$/.exec(field)) || []
    if (!this.#key || keyId !== this.#key.id) return undefined
    try {
      return await this.#key.presence.decrypt(fromBase64Url(ciphertext!), utf8(String(client)))
    } catch {
      return undefined
    }
  }
}

/** An awareness update of one client is the count, and then that client's ID in LEB128. */
function clientOf(update: Uint8Array): number {
  let client = 0
  for (const [index, byte] of update.subarray(1).entries()) {
    client += (byte & 0x7f) * 2 ** (7 * index)
    if (byte < 0x80) break
  }
  return client
}
