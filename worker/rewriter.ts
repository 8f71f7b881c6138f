import { FairSemaphore } from '../shared/async/fair-semaphore.ts'
import type { Backends } from '../shared/backends.ts'
import { foldSegments } from '../shared/documents/fold.ts'
import type { SegmentKey } from '../shared/segments/keys.ts'
import type { Listing } from '../shared/segments/listing.ts'
import { sizeBounds } from '../shared/segments/size.ts'
import { within } from '../shared/tracing/tracer.ts'
import { budget } from '../shared/work/budget.ts'
import type { Job } from '../shared/work/job.ts'
import { isLarge, type CrashGuard } from './crash-guard.ts'

const MiB = 1024 * 1024
/** Memory would allow thousands of small ones at once, whose requests to the store would hold up saves. */
const PARALLEL_SMALL = 4
/** A join copies its bytes on the main thread. */
const HEAVIEST_JOIN = 32 * MiB
const COPIES_IN_JOINING = 6

/** Replaces segments with one, within the memory budget. */
export class Rewriter {
  readonly #backends: Backends
  readonly #guard: CrashGuard
  readonly #smallTurns = new FairSemaphore(() => PARALLEL_SMALL)

  constructor(backends: Backends, guard: CrashGuard) {
    this.#backends = backends
    this.#guard = guard
  }

  /** Gives the listing after it, or nothing if it has to be tried again. */
  async fold(room: string, listing: Listing): Promise<Listing | undefined> {
    const inputs = listing.segments
    let left: Listing | undefined
    await this.#backends.work.run({ room }, (job) => {
      job.willLoad(sizeBounds(inputs))
      const fold = async (): Promise<boolean> => {
        const span = this.#backends.tracer.start('fold', { 'yrelay.room': room, 'yrelay.segments': inputs.length })
        left = await within(span, () => this.#fold(job, room, listing))
        return left !== undefined
      }
      return isLarge(inputs) ? this.#guard.run(room, fold) : this.#inTurn(room, fold)
    })
    return left
  }

  /** Of inputs that are too heavy together, it takes the newest. Gives the listing after it, if it joined any. */
  async join(room: string, listing: Listing, planned: SegmentKey[]): Promise<Listing | undefined> {
    let spare = Math.min(HEAVIEST_JOIN, budget.mostForOneJob / COPIES_IN_JOINING)
    const inputs = planned.slice(planned.findLastIndex(({ weight }) => (spare -= weight) < 0) + 1)
    if (inputs.length < 2) return undefined
    return this.#backends.work.run({ room }, (job) => {
      job.need('Joining segments', sizeBounds(inputs).atMost * COPIES_IN_JOINING)
      return this.#inTurn(room, () => this.#backends.segments.join(room, listing, inputs, job))
    })
  }

  async #fold(job: Job, room: string, listing: Listing): Promise<Listing | undefined> {
    const { segments, logger, metrics } = this.#backends
    const start = performance.now()
    const bytes = await foldSegments(this.#backends, job, room, listing)
    // Another worker has replaced one, perhaps only by a join.
    if (bytes === undefined) return undefined
    const left = await segments.sweep(room)
    metrics.time('fold', start)
    logger.debug({ room, segments: listing.segments.length, bytes }, 'Folded a document')
    return left
  }

  async #inTurn<T>(room: string, work: () => Promise<T>): Promise<T> {
    const turn = await this.#smallTurns.acquire(room, 1)
    try {
      return await work()
    } finally {
      this.#smallTurns.release(turn)
    }
  }
}
