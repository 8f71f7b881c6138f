import type { Backends } from '../backends.ts'
import { prefixOfGeneration } from '../segments/keys.ts'
import { Slots, type Stamp } from '../segments/slots.ts'

const FORMAT = 'v1.'

/** One removal for all automatic versions that were pruned. Its stamp is the ID of the newest. */
export const PRUNED = 'pruned'

/** Names a metadata value by its slot, or a version by its ID. */
export type AttachmentId = `${'meta' | 'version'}-${string}` | typeof PRUNED

/** When values and versions were deleted. Without that, a mirror could not tell them from those that have not arrived yet. */
export class Removals {
  readonly #slots: Slots

  constructor({ segments }: Backends, room: string, generation: number) {
    this.#slots = new Slots(segments.blobs, prefixOfGeneration('removed', room, generation))
  }

  async all(): Promise<[AttachmentId, Stamp][]> {
    return [...(await this.#slots.stamps())]
      .filter(([name]) => name.startsWith(FORMAT))
      .map(([name, stamp]) => [name.slice(FORMAT.length) as AttachmentId, stamp])
  }

  stampOf(id: AttachmentId): Promise<Stamp | undefined> {
    return this.#slots.stampOf(FORMAT + id)
  }

  /** Notes a deletion that comes after the writes with these stamps. */
  add(id: AttachmentId, after: (Stamp | undefined)[]): Promise<Stamp> {
    return this.#slots.put(FORMAT + id, new Uint8Array(), after)
  }

  addAt(id: AttachmentId, stamp: Stamp): Promise<void> {
    return this.#slots.putAt(FORMAT + id, stamp, new Uint8Array())
  }
}
