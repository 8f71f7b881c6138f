import { setTimeout as sleep } from 'node:timers/promises'
import { backoff } from '../async/retry.ts'
import type { Backends } from '../backends.ts'
import { explain, withLog, YrelayError } from '../errors.ts'
import type { Lock } from '../log/log.ts'

/** Until the lock of a process that has died is free again. */
const LEASE = 5000
const PATIENCE = 60_000
const FIRST_DELAY = 5
const LONGEST_DELAY = 200

/**
 * Runs work that decides by a document's state what to write, while no other such work runs on any server.
 * Typing goes on meanwhile. The work must read the document only once it has been called.
 */
export async function exclusively<T>(
  { log, logger }: Backends,
  room: string,
  work: (lock: Lock) => Promise<T>,
): Promise<T> {
  const deadline = performance.now() + PATIENCE
  let lock: Lock | undefined
  for (let attempts = 0; !(lock = await withLog(log.lock(room, LEASE))); attempts++) {
    if (performance.now() > deadline)
      throw new YrelayError('unavailable', 'Another change to the document is under way')
    await sleep(backoff(attempts, LONGEST_DELAY, FIRST_DELAY))
  }

  const held = lock
  // The lease then runs out, and an append through the lock is refused.
  const report = (error: unknown): void => logger.warn({ room, cause: explain(error) }, 'A lock could not be kept up')
  const renewal = setInterval(() => void log.renewLock(held, LEASE).catch(report), LEASE / 5).unref()
  try {
    return await work(held)
  } finally {
    clearInterval(renewal)
    await log.unlock(held).catch(report)
  }
}
