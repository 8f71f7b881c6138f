import { explain } from '../errors.ts'
import type { Logger } from '../logger.ts'
import type { Lock, Log } from './log.ts'

interface Holding {
  log: Log
  logger: Logger
  /** How often the lock is renewed, and for how long. Without it, the lock lasts for its first lease. */
  renewal?: { every: number; lease: number }
}

/** Runs `work`, and then gives the lock back. If that or a renewal fails, the lease runs out by itself. */
export async function holdLock<T>(lock: Lock, { log, logger, renewal }: Holding, work: () => Promise<T>): Promise<T> {
  const warn = (error: unknown): void =>
    logger.warn({ room: lock.room, cause: explain(error) }, 'A lock could not be renewed or given back')
  const timer = renewal && setInterval(() => void log.renewLock(lock, renewal.lease).catch(warn), renewal.every).unref()
  try {
    return await work()
  } finally {
    clearInterval(timer)
    await log.unlock(lock).catch(warn)
  }
}
