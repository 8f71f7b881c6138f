import { LRUCache } from 'lru-cache'
import { inSlices } from '../shared/async/slices.ts'
import type { Backends } from '../shared/backends.ts'
import { explain, hasCode } from '../shared/errors.ts'
import { samplesKey, type SegmentKey } from '../shared/segments/keys.ts'
import type { Listing } from '../shared/segments/listing.ts'
import { bytesFreed, decodeSamples, SAMPLED_WEIGHT, type Samples } from '../shared/segments/samples.ts'
import { baseOf } from './plan.ts'

const MOST_SAMPLED_BASES = 1000
/** No more than a save holds in memory. A heavier segment is reason enough for a fold, once its room is quiet. */
const HEAVIEST_READ = 8 * 1024 * 1024

/** Finds out how much of a room's base its later segments delete, without reading the base. */
export class FreedBytes {
  readonly #backends: Backends
  readonly #samples = new LRUCache<string, Samples>({ max: MOST_SAMPLED_BASES })

  constructor(backends: Backends) {
    this.#backends = backends
  }

  /** Gives `unknown` for deletes in a base that has no samples, as those of the first release do not. */
  async in(room: string, listing: Listing): Promise<number | 'unknown'> {
    const { segments, keepDeleted, logger } = this.#backends
    const base = baseOf(listing.segments)
    if (!base || base.weight <= SAMPLED_WEIGHT || keepDeleted.has(room)) return 0
    try {
      const deletes = await segments.deletesIn(
        listing.segments.filter((other) => other !== base && other.weight <= HEAVIEST_READ),
      )
      if (deletes.length === 0) return 0
      const samples = await this.#samplesOf(base, listing)
      return samples ? await inSlices(bytesFreed(samples, deletes)) : 'unknown'
    } catch (error) {
      if (!hasCode(error, 'unreadable-data')) throw error
      // The fold that follows replaces damaged samples, and reports a damaged segment.
      logger.warn({ room, cause: explain(error) }, 'Could not tell how much a fold would free')
      return 'unknown'
    }
  }

  async #samplesOf(base: SegmentKey, { keys }: Listing): Promise<Samples | undefined> {
    const key = samplesKey(base.key)
    if (!this.#samples.has(key) && keys.includes(key))
      this.#samples.set(key, await this.#backends.segments.blobs.get(key, decodeSamples))
    return this.#samples.get(key)
  }
}
