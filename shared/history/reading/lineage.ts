import type { Id } from '../../content/tree/content.ts'
import type { Copy } from '../marks.ts'
import { IdMap } from './id-map.ts'

/** Leads from an ID to another: that one's client, and what to add to the clock. */
interface Shift {
  client: number
  by: number
}

/** Yjs cannot undelete, so a restore copies. An original and its copies, and theirs, are one *family*. */
export class Lineage {
  /** From a copy to the first of its family. */
  readonly #originals = new IdMap<Shift>()
  /** From the first of a family to all the others, oldest first. */
  readonly #copies = new IdMap<Shift[]>()

  /** They must be oldest first. */
  constructor(copies: readonly Copy[]) {
    for (const { client, clock, length, fromClient, fromClock } of copies) {
      for (let done = 0, part; done < length; done += part) {
        const copy = { client, clock: clock + done }
        const { id: original, length: extent } = this.originalOf({ client: fromClient, clock: fromClock + done })
        const others = this.#copies.get(original)
        part = Math.min(length - done, extent, others.length)
        this.#originals.set(copy, part, shiftBetween(copy, original))
        this.#copies.set(original, part, [...(others.value ?? []), shiftBetween(original, copy)])
      }
    }
  }

  /** The very same `id`, unless it is a copy. The answer holds for `length` clocks. */
  originalOf(id: Id): { id: Id; length: number } {
    const { value, length } = this.#originals.get(id)
    return { id: value ? shifted(id, value) : id, length }
  }

  /** The members of its family that are older than it, oldest first. */
  earlierOf(id: Id): Id[] {
    const { members } = this.familyOf(id)
    return members.slice(
      0,
      members.findIndex(({ client, clock }) => client === id.client && clock === id.clock),
    )
  }

  /** Oldest first. The answer holds for `length` clocks. */
  familyOf(id: Id): { members: Id[]; length: number } {
    const { id: original, length: extent } = this.originalOf(id)
    const { value = [], length } = this.#copies.get(original)
    return { members: [original, ...value.map((shift) => shifted(original, shift))], length: Math.min(extent, length) }
  }
}

function shiftBetween(from: Id, to: Id): Shift {
  return { client: to.client, by: to.clock - from.clock }
}

function shifted({ clock }: Id, { client, by }: Shift): Id {
  return { client, clock: clock + by }
}
