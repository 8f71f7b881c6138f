import { createHash } from 'node:crypto'
import type { Backends } from '../../shared/backends.ts'
import { explain, hasCode } from '../../shared/errors.ts'
import { decodeJson, encodeJson } from '../../shared/bytes/json.ts'
import { Slots } from '../../shared/segments/slots.ts'
import { Mistake } from '../mistake.ts'

const FORMAT_VERSION = 1

/** How far a mirror has come. */
export interface Checkpoint {
  /** In the source's feed of changes. */
  cursor?: string
  /** Only while it lists all names. */
  listing?: { cursor?: string }
  /** The names that those cursors have passed, and that may not be copied yet. */
  pending: string[]
  /** It holds all that the source had saved by this time. */
  completeAt?: number
}

/** Kept in the store that is copied into, so that the mirror can resume on any machine, and never outlives its copies. */
export class Checkpoints {
  readonly #backends: Backends
  readonly #slots: Slots
  readonly #name: string

  constructor(backends: Backends, url: string, prefix: string, scope = '') {
    this.#backends = backends
    this.#slots = new Slots(backends.segments.blobs, 'mirrors/')
    this.#name = createHash('sha256')
      .update(`${url} ${prefix}${scope && `\n${scope}`}`)
      .digest('hex')
      .slice(0, 32)
  }

  async load(): Promise<Checkpoint> {
    try {
      const stored = await this.#slots.get(this.#name, decodeJson<Checkpoint & { version: number }>)
      const { version, ...checkpoint } = stored ?? { version: FORMAT_VERSION, pending: [] }
      if (version !== FORMAT_VERSION)
        throw new Mistake(`The mirror's checkpoint, version ${version}, needs a newer yrelay.`)
      return checkpoint
    } catch (error) {
      // As after a storage key was retired. Listing again loses nothing.
      if (!hasCode(error, 'unreadable-data')) throw error
      this.#backends.logger.warn({ cause: explain(error) }, "The mirror's checkpoint cannot be read, so it lists again")
      return { pending: [] }
    }
  }

  async save(checkpoint: Checkpoint): Promise<void> {
    await this.#slots.put(this.#name, encodeJson({ version: FORMAT_VERSION, ...checkpoint }))
  }
}
