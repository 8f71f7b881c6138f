import { backoff } from '../shared/async/retry.ts'
import { explain } from '../shared/errors.ts'
import type { Claim, Log, Outcome, Schedule } from '../shared/log/log.ts'
import type { Logger } from '../shared/logger.ts'

const FIRST_RETRY_DELAY = 500
const LONGEST_RETRY_DELAY = 30_000

/** What a worker does with the rooms of one log. */
export interface Visitor {
  log: Log
  schedule: Schedule
  logger: Logger
  /** Says whether nothing is left to do for the room. */
  work(room: string): Promise<boolean>
  onFailure(report: { room: string; failures: number; retryIn: number; cause: string }): void
  /** How many visits only wait for a fold, and so take no turn from other rooms. */
  idleVisits?(): number
}

/** Claims a room, works on it, and gives it back. */
export async function visit(room: string, visitor: Visitor): Promise<void> {
  const { log, logger, schedule } = visitor
  const claim = await log.claim(room, schedule)
  if (!claim) return

  // Losing the lease needs no reaction: two workers on one room waste work, but lose nothing.
  const renewal = setInterval(() => {
    log.renew(claim, schedule).catch((error: unknown) => {
      logger.warn({ room, cause: explain(error) }, 'A lease could not be renewed')
    })
  }, schedule.lease / 3).unref()
  const outcome = await attempt(claim, visitor)
  clearInterval(renewal)
  await log.release(claim, schedule, outcome)
}

async function attempt({ room, failures }: Claim, visitor: Visitor): Promise<Outcome> {
  try {
    return { type: (await visitor.work(room)) ? 'finished' : 'revisit' }
  } catch (error) {
    const retryIn = backoff(failures, LONGEST_RETRY_DELAY, FIRST_RETRY_DELAY)
    visitor.onFailure({ room, failures: failures + 1, retryIn, cause: explain(error) })
    return { type: 'failed', retryIn }
  }
}
