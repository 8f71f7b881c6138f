import { FairSemaphore } from '../shared/async/fair-semaphore.ts'
import type { Backends } from '../shared/backends.ts'
import { freeAround } from '../shared/bytes/free.ts'
import { joinCredits } from '../shared/segments/credits.ts'
import type { SegmentKey } from '../shared/segments/keys.ts'
import type { Listing } from '../shared/segments/listing.ts'
import { sizeBounds } from '../shared/segments/size.ts'
import { mergeInSlices } from '../shared/update/index.ts'
import { budget } from '../shared/work/budget.ts'
import type { Job } from '../shared/work/job.ts'
import { isLarge, type CrashGuard } from './crash-guard.ts'

const MiB = 1024 * 1024
/** Memory would allow thousands of small ones at once, whose requests to the store would hold up saves. */
const PARALLEL_SMALL = 4
/** A join copies its bytes on the main thread. */
const HEAVIEST_JOIN = 32 * MiB
const COPIES_IN_JOINING = 6

/** Replaces segments with one, within the memory budget. Each method says whether there is no need to come back. */
export class Rewriter {
  readonly #backends: Backends
  readonly #guard: CrashGuard
  readonly #smallTurns = new FairSemaphore(() => PARALLEL_SMALL)

  constructor(backends: Backends, guard: CrashGuard) {
    this.#backends = backends
    this.#guard = guard
  }

  fold(room: string, { generation }: Listing, inputs: SegmentKey[]): Promise<boolean> {
    return this.#backends.work.run({ room }, (job) => {
      job.willLoad(sizeBounds(inputs))
      const fold = (): Promise<boolean> => this.#fold(job, room, generation, inputs)
      return isLarge(inputs) ? this.#guard.run(room, fold) : this.#inTurn(room, fold)
    })
  }

  /** Of inputs that are too heavy together, it takes the newest. */
  async join(room: string, { generation }: Listing, planned: SegmentKey[]): Promise<boolean> {
    let spare = Math.min(HEAVIEST_JOIN, budget.mostForOneJob / COPIES_IN_JOINING)
    const inputs = planned.slice(planned.findLastIndex(({ weight }) => (spare -= weight) < 0) + 1)
    if (inputs.length < 2) return true
    await this.#backends.work.run({ room }, (job) => {
      job.need('Joining segments', sizeBounds(inputs).atMost * COPIES_IN_JOINING)
      return this.#inTurn(room, () => this.#backends.segments.join(room, generation, inputs))
    })
    return true
  }

  async #fold(job: Job, room: string, generation: number, inputs: SegmentKey[]): Promise<boolean> {
    const { segments, keepDeleted, logger, metrics } = this.#backends
    const start = performance.now()
    const parts = await segments.readOwn(inputs)
    // Another worker has replaced one, perhaps only by a join.
    if (!parts) return false
    const credits = joinCredits(parts)
    const { update, index } = await job.run(
      'fold',
      { update: await mergeInSlices(parts.splice(0).map((part) => part.update)), keepDeleted: keepDeleted.has(room) },
      { freesInput: true },
    )
    // Right behind its inputs, so that its order still tells when the document was last edited.
    await segments.add(room, { generation, kind: 'base', update, index, credits, order: 0, replaces: inputs })
    await segments.sweep(room)
    metrics.time('fold', start)
    logger.debug({ room, segments: inputs.length, bytes: update.length }, 'Folded a document')
    freeAround([update])
    return true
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
