import { LRUCache } from 'lru-cache'
import { Batcher } from '../shared/async/batcher.ts'
import { backoff } from '../shared/async/retry.ts'
import type { Backends } from '../shared/backends.ts'
import { joinCredits } from '../shared/segments/credits.ts'
import type { Listing } from '../shared/segments/listing.ts'
import type { SegmentKey } from '../shared/segments/keys.ts'
import { explain } from '../shared/errors.ts'
import { encode, merge } from '../shared/update/index.ts'
import { plan } from './plan.ts'

/** A room is not saved while it waits for its fold, so only a few may wait. The others are folded on a later visit. */
const MOST_WAITING_FOLDS = 8
const FIRST_FOLD_DELAY = 60_000
const LONGEST_FOLD_DELAY = 6 * 3_600_000

interface Fold {
  room: string
  generation: number
  inputs: SegmentKey[]
}

/** Keeps rooms' segments few and free of deleted content. Nothing depends on it but the cost of loading. */
export class Compactor {
  readonly #backends: Backends
  /** One after the other, so that only one document is in memory. */
  readonly #folds = new Batcher<Fold>(async (folds) => {
    for (const fold of folds) await this.#tryToFold(fold)
  })
  readonly #failedFolds = new LRUCache<string, { failures: number; retryAt: number }>({ max: 10_000 })
  #waitingFolds = 0
  #isClosed = false

  constructor(backends: Backends) {
    this.#backends = backends
  }

  get waitingFolds(): number {
    return this.#waitingFolds
  }

  /** Says whether the room is as compact as it needs to be. */
  async compact(room: string, { generation, segments }: Listing, isQuiet: boolean): Promise<boolean> {
    const mayFold = (this.#failedFolds.get(room)?.retryAt ?? 0) <= Date.now()
    const next = plan(segments, { isQuiet, mayFold })
    if (next?.step === 'join') await this.#backends.segments.join(room, generation, next.inputs)
    if (next?.step !== 'fold') return true
    if (this.#waitingFolds >= MOST_WAITING_FOLDS) return false

    this.#waitingFolds++
    await this.#folds.add({ room, generation, inputs: next.inputs })
    this.#waitingFolds--
    return !this.#isClosed
  }

  close(): void {
    this.#isClosed = true
  }

  async #tryToFold({ room, generation, inputs }: Fold): Promise<void> {
    const { segments, threads, logger, metrics } = this.#backends
    const start = performance.now()
    try {
      const parts = this.#isClosed ? undefined : await segments.read(inputs)
      // Another worker has replaced them.
      if (!parts) return
      const update = await threads.run('fold', encode(merge(parts.map((part) => part.update))))
      await segments.add(room, { generation, kind: 'base', update, credits: joinCredits(parts), replaces: inputs })
      await segments.sweep(room)
      this.#failedFolds.delete(room)
      metrics.time('fold', start)
      logger.debug({ room, segments: inputs.length, bytes: update.length }, 'Folded a document')
    } catch (error) {
      if (!this.#isClosed) metrics.count('fold_failures')
      const failures = this.#failedFolds.get(room)?.failures ?? 0
      const retryIn = backoff(failures, LONGEST_FOLD_DELAY, FIRST_FOLD_DELAY)
      this.#failedFolds.set(room, { failures: failures + 1, retryAt: Date.now() + retryIn })
      logger[this.#isClosed ? 'debug' : 'error'](
        { room, retryIn, cause: explain(error) },
        'A fold failed; nothing is lost',
      )
    }
  }
}
