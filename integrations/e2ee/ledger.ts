import type { Item } from './carrier.ts'
import { covers, footprintOf, type Footprint } from './footprint.ts'
import { decryptItem, type Payload } from './format.ts'
import type { Keyring } from './keyring.ts'
import { Inauthentic } from './room-key.ts'

/** What is kept of an item whose content is in the document. */
interface Applied {
  footprint: Footprint
  /** The length of its update before compression. */
  plainBytes: number
  /** The IDs of the keys that a snapshot carries. */
  oldKeyIds: string[]
}

interface Decrypted extends Applied {
  item: Item
  payload: Payload
}

/** Applies payloads to the document, and gives those that failed, each with the reason. */
type Apply = (payloads: Payload[]) => Map<Payload, unknown>

/** Decrypts the carrier's items, and knows of each whether it is applied, damaged, or under a key that this client lacks. */
export class Ledger {
  readonly applied = new Map<Item, Applied>()
  /** Those of `applied` that are snapshots. */
  readonly snapshots = new Map<Item, Applied>()
  /** Each with the reason. */
  readonly damaged = new Map<Item, unknown>()
  /** By the ID of each key that has items: how many, and how many of them call it a rotated key. */
  readonly keysInUse = new Map<string, { items: number; rotated: number }>()
  /** The stored size of all that is applied. */
  bytes = 0
  readonly #keyring: Keyring
  readonly #apply: Apply
  readonly #locked = new Set<Item>()
  /** Of applied items that have left the carrier, until others are seen to hold the same. */
  #departed: Footprint[] = []

  constructor(keyring: Keyring, apply: Apply) {
    this.#keyring = keyring
    this.#apply = apply
  }

  /** Whether the document holds what the carrier once had and no longer does, as after a restore. */
  get hasUncovered(): boolean {
    return this.#departed.length > 0
  }

  isCoveredBy(snapshot: Payload): boolean {
    return covers([footprintOf(snapshot)], [...this.#footprints(), ...this.#departed])
  }

  /** Throws if this machine failed to decrypt an item, which the next call tries again. */
  async follow({ added, removed }: { added: Item[]; removed: Item[] }): Promise<void> {
    for (const item of added) this.#locked.add(item)
    const failures = new Map<Item, unknown>()
    const decrypted = await this.#decryptAll(failures)
    for (const item of failures.keys()) this.#locked.add(item)
    const refused = this.#apply(decrypted.filter(({ item }) => !item.isOwn).map(({ payload }) => payload))
    for (const { item, payload, ...applied } of decrypted) {
      if (refused.has(payload)) {
        this.damaged.set(item, refused.get(payload))
        continue
      }
      this.applied.set(item, applied)
      if (payload.isSnapshot) this.snapshots.set(item, applied)
      this.bytes += item.bytes.length
    }
    for (const item of added) this.#count(item, 1)
    for (const item of removed) this.#forget(item)

    const mayBeCovered = removed.length > 0 || decrypted.some(({ payload }) => payload.isSnapshot)
    if (this.hasUncovered && mayBeCovered && covers(this.#footprints(), this.#departed)) this.#departed = []
    if (failures.size > 0) throw failures.values().next().value
  }

  #footprints(): Footprint[] {
    return Array.from(this.applied.values(), ({ footprint }) => footprint)
  }

  /** A snapshot may bring the key of other items. */
  async #decryptAll(failures: Map<Item, unknown>): Promise<Decrypted[]> {
    let decrypted: Decrypted[] = []
    for (;;) {
      const ready = [...this.#locked].filter(({ keyId }) => this.#keyring.find(keyId))
      if (ready.length === 0) return decrypted
      for (const item of ready) this.#locked.delete(item)
      decrypted = decrypted.concat((await Promise.all(ready.map((item) => this.#decrypt(item, failures)))).flat())
    }
  }

  /** What only this machine cannot read is no damage, or `discardDamaged` would delete sound content. */
  async #decrypt(item: Item, failures: Map<Item, unknown>): Promise<Decrypted[]> {
    try {
      const payload = await decryptItem(item.bytes, this.#keyring.find(item.keyId)!)
      const oldKeyIds = payload.isSnapshot ? await this.#keyring.inherit(item.keyId, payload.oldSecrets) : []
      return this.#parse(item, payload, oldKeyIds)
    } catch (cause) {
      ;(cause instanceof Inauthentic ? this.damaged : failures).set(item, cause)
      return []
    }
  }

  #parse(item: Item, payload: Payload, oldKeyIds: string[]): Decrypted[] {
    try {
      return [{ item, payload, footprint: footprintOf(payload), oldKeyIds, plainBytes: payload.update.length }]
    } catch (cause) {
      this.damaged.set(item, cause)
      return []
    }
  }

  #forget(item: Item): void {
    const applied = this.applied.get(item)
    if (applied) {
      this.#departed.push(applied.footprint)
      this.bytes -= item.bytes.length
    }
    for (const items of [this.applied, this.snapshots, this.damaged, this.#locked]) items.delete(item)
    this.#count(item, -1)
  }

  #count({ keyId, isRotated }: Item, change: 1 | -1): void {
    const { items = 0, rotated = 0 } = this.keysInUse.get(keyId) ?? {}
    if (items + change === 0) this.keysInUse.delete(keyId)
    else this.keysInUse.set(keyId, { items: items + change, rotated: rotated + (isRotated ? change : 0) })
  }
}
