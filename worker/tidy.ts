import { LRUCache } from 'lru-cache'
import { Batcher } from '../shared/async/batcher.ts'
import { backoff } from '../shared/async/retry.ts'
import type { SegmentKey } from '../shared/documents/keys.ts'
import { explain } from '../shared/errors.ts'
import { encode, merge } from '../shared/update/index.ts'
import { Folder } from './folder.ts'
import { plan } from './plan.ts'
import { weightOf, type Backends } from './save.ts'

/** A room is not saved while it waits for its fold, so only a few may wait. The others are folded on a later visit. */
const MOST_WAITING_FOLDS = 8
const FIRST_FOLD_DELAY = 60_000
const LONGEST_FOLD_DELAY = 6 * 3_600_000

interface Fold {
  room: string
  inputs: SegmentKey[]
}

/** Keeps rooms' segments few and free of deleted content. Nothing depends on it but the cost of loading. */
export class Tidier {
  readonly #backends: Backends
  readonly #folder = new Folder()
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

  /** Says whether the room is as tidy as it needs to be. */
  async tidy(room: string, isQuiet: boolean): Promise<boolean> {
    const segments = await this.#backends.segments.list(room)
    const mayFold = (this.#failedFolds.get(room)?.retryAt ?? 0) <= Date.now()
    const next = plan(segments, { isQuiet, mayFold })
    if (next?.step === 'join') await this.#join(room, next.inputs)
    if (next?.step !== 'fold') return true
    if (this.#waitingFolds >= MOST_WAITING_FOLDS) return false

    this.#waitingFolds++
    await this.#folds.add({ room, inputs: next.inputs })
    this.#waitingFolds--
    return !this.#isClosed
  }

  close(): Promise<void> {
    this.#isClosed = true
    return this.#folder.close()
  }

  async #join(room: string, inputs: SegmentKey[]): Promise<void> {
    const { segments } = this.#backends
    const updates = await segments.read(inputs)
    // Another worker has replaced them.
    if (!updates) return
    const update = merge(updates)
    await segments.add(room, { update: encode(update), kind: 'delta', weight: weightOf(update), replaces: inputs })
  }

  async #tryToFold({ room, inputs }: Fold): Promise<void> {
    const { segments, logger, metrics } = this.#backends
    const start = performance.now()
    try {
      const updates = this.#isClosed ? undefined : await segments.read(inputs)
      if (!updates) return
      const update = await this.#folder.fold(encode(merge(updates)))
      await segments.add(room, { update, kind: 'base', weight: update.length, replaces: inputs })
      this.#failedFolds.delete(room)
      metrics.time('fold', start)
      logger.debug({ room, segments: inputs.length, bytes: update.length }, 'Folded a document')
    } catch (error) {
      metrics.count('fold_failures')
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
