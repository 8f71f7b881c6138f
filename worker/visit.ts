import { backoff } from '../shared/async/retry.ts'
import { explain } from '../shared/errors.ts'
import type { Claim, Outcome, Schedule } from '../shared/log/log.ts'
import { save, type Backends } from './save.ts'
import type { Tidier } from './tidy.ts'

const FIRST_RETRY_DELAY = 500
const LONGEST_RETRY_DELAY = 30_000

export interface Workplace extends Backends {
  schedule: Schedule
  tidier: Tidier
}

/** Claims a room, saves and tidies it, and gives it back. */
export async function visit(room: string, workplace: Workplace): Promise<void> {
  const { log, logger, schedule } = workplace
  const claim = await log.claim(room, schedule)
  if (!claim) return

  // Losing the lease needs no reaction: two workers on one room waste work, but lose nothing.
  const renewal = setInterval(() => {
    log.renew(claim, schedule).catch((error: unknown) => {
      logger.warn({ room, cause: explain(error) }, 'A lease could not be renewed')
    })
  }, schedule.lease / 3)
  const outcome = await work(claim, workplace)
  clearInterval(renewal)
  await log.release(claim, schedule, outcome)
}

async function work({ room, failures }: Claim, workplace: Workplace): Promise<Outcome> {
  try {
    const isQuiet = !(await save(room, workplace))
    const isTidy = await workplace.tidier.tidy(room, isQuiet)
    return { type: isQuiet && isTidy ? 'finished' : 'revisit' }
  } catch (error) {
    workplace.metrics.count('save_failures')
    const retryIn = backoff(failures, LONGEST_RETRY_DELAY, FIRST_RETRY_DELAY)
    const report = { room, failures: failures + 1, retryIn, cause: explain(error) }
    workplace.logger.error(report, 'A room could not be saved; its edits stay in the log')
    return { type: 'failed', retryIn }
  }
}
