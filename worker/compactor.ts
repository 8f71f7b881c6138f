import { finishesWithin } from '../shared/async/deadline.ts'
import type { Backends } from '../shared/backends.ts'
import { isFoldDue, isTidyingDue, requestFoldIfDue, tidyHistory } from '../shared/documents/history/tidy-history.ts'
import { explain } from '../shared/errors.ts'
import type { Listing } from '../shared/segments/listing.ts'
import { CrashGuard, isLarge } from './crash-guard.ts'
import { Failures } from './failures.ts'
import { FreedBytes } from './freed-bytes.ts'
import { plan, type Plan } from './plan.ts'
import { Rewriter } from './rewriter.ts'

/** Rooms beyond these wait in the log, for a later visit. */
const MOST_PENDING = { small: 1024, large: 256 }
const LONGEST_WAIT = 2000

/**
 * Keeps rooms' segments few and free of deleted content. Nothing depends on it but the cost of loading, so it works
 * beside the visits that save. A room stays in the log until its work is done, and so outlives this worker.
 */
export class Compactor {
  readonly #backends: Backends
  readonly #guard: CrashGuard
  readonly #rewriter: Rewriter
  readonly #freedBytes: FreedBytes
  readonly #pending = new Map<string, Promise<boolean>>()
  readonly #failedFolds = new Failures()
  readonly #failedTidying = new Failures()
  #waitingVisits = 0
  #isClosed = false

  constructor(backends: Backends, lease: number) {
    this.#backends = backends
    this.#guard = new CrashGuard(backends, 'folding', lease)
    this.#rewriter = new Rewriter(backends, this.#guard)
    this.#freedBytes = new FreedBytes(backends)
  }

  get waitingVisits(): number {
    return this.#waitingVisits
  }

  /** Says whether the room is as compact as it needs to be. It returns before the room's next save is due. */
  async compact(room: string, listing: Listing, isQuiet: boolean): Promise<boolean> {
    if (this.#isClosed || this.#pending.has(room)) return false
    const hold = await this.#guard.holdOn(room, listing)
    const mayFold = !hold && this.#failedFolds.mayTry(room)
    const circumstances = { isQuiet, mayFold, maxDocumentBytes: this.#backends.maxDocumentBytes }
    let next = plan(listing.segments, { ...circumstances, freed: 0 })
    if (mayFold && isFoldDue(listing)) next = { step: 'fold', inputs: listing.segments }
    // Asked last, since the answer may take requests.
    if (mayFold && next?.step !== 'fold')
      next = plan(listing.segments, { ...circumstances, freed: await this.#freedBytes.in(room, listing) })
    if (mayFold && next?.step !== 'fold' && this.#shouldTidy(room, listing))
      next = { step: 'tidy', inputs: listing.segments }
    const isDone = !next || (await this.#start(room, listing, next))
    return isDone && hold !== 'short'
  }

  /** Resolves when the work that is under way has ended. */
  async close(): Promise<void> {
    this.#isClosed = true
    await Promise.all(this.#pending.values())
  }

  async #start(room: string, listing: Listing, next: Plan): Promise<boolean> {
    if (this.#pending.size >= MOST_PENDING[isLarge(next.inputs) ? 'large' : 'small']) return false
    const working = this.#attempt(room, listing, next).finally(() => this.#pending.delete(room))
    this.#pending.set(room, working)

    // Most are done in a moment, which spares the room another visit.
    this.#waitingVisits++
    const hasEnded = await finishesWithin(Math.min(this.#backends.saveDelay / 2, LONGEST_WAIT), working)
    this.#waitingVisits--
    return hasEnded && working
  }

  /** Says whether there is no need to come back. After a failure, the room's next edit brings the next try. */
  async #attempt(room: string, listing: Listing, { step, inputs }: Plan): Promise<boolean> {
    const { logger, metrics } = this.#backends
    try {
      if (step === 'join') {
        const left = await this.#rewriter.join(room, listing, inputs)
        if (left) await requestFoldIfDue(this.#backends, room, left)
        return true
      }
      const left = step === 'fold' ? await this.#rewriter.fold(room, listing) : listing
      if (left) await requestFoldIfDue(this.#backends, room, left)
      this.#failedFolds.forget(room)
      if (left && this.#shouldTidy(room, left) && !(await this.#tidy(room)) && this.#isClosed) return false
      // An erasure may have come meanwhile, and tidying has taken the turn of a join.
      return step === 'fold' && left !== undefined && !isFoldDue(left)
    } catch (error) {
      const cause = explain(error)
      if (this.#isClosed) {
        logger.debug({ room, cause }, 'Left a fold or a join to the next worker')
        return false
      }
      if (step === 'join') {
        logger.warn({ room, cause }, 'Segments could not be joined; nothing is lost')
        return true
      }
      const retryIn = this.#failedFolds.add(room)
      metrics.count('fold_failures')
      logger.error({ room, retryIn, cause }, 'A fold failed; nothing is lost')
      return true
    }
  }

  #shouldTidy(room: string, listing: Listing): boolean {
    return isTidyingDue(listing) && this.#failedTidying.mayTry(room)
  }

  /** Says whether it worked. It may load all of the history, so it can fail for a document that folds well. */
  async #tidy(room: string): Promise<boolean> {
    const { logger } = this.#backends
    try {
      await tidyHistory(this.#backends, room)
      this.#failedTidying.forget(room)
      return true
    } catch (error) {
      const report = { room, cause: explain(error), retryIn: this.#failedTidying.add(room) }
      if (this.#isClosed) logger.debug(report, 'Left a history to the next worker')
      else logger.error(report, 'A history could not be tidied; what has expired may still be stored')
      return false
    }
  }
}
