import { setTimeout as sleep } from 'node:timers/promises'
import { backoff } from '../async/retry.ts'
import type { Backends } from '../backends.ts'
import { withLog, YrelayError } from '../errors.ts'
import { holdLock } from '../log/hold-lock.ts'
import type { Lock } from '../log/log.ts'

// For work that decides by a document's state what to write. Typing goes on meanwhile.

/** Until the lock of a process that has died is free again. */
const LEASE = 5000
const PATIENCE = 60_000
const FIRST_DELAY = 5
const LONGEST_DELAY = 200

/** Runs `work` while no other such work runs on any server. It must read the document only once it has been called. */
export async function exclusively<T>(
  backends: Backends,
  room: string,
  work: (lock: Lock) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const lock = await waitForLock(backends, room, signal)
  if (!lock) throw new YrelayError('unavailable', 'Another change to the document is under way')
  const { log, logger } = backends
  return holdLock(lock, { log, logger, renewal: { every: LEASE / 5, lease: LEASE } }, () => work(lock))
}

/**
 * Like `exclusively`, for an app's own code, which may take any time or wait for other such work.
 * So its turn lasts for one lease, and without a turn it goes on as any client would.
 */
export async function inTurn<T>(
  backends: Backends,
  room: string,
  work: (hasTurn: () => boolean) => Promise<T>,
): Promise<T> {
  const lock = await waitForLock(backends, room)
  if (!lock) return work(() => false)
  const end = performance.now() + LEASE
  return holdLock(lock, backends, () => work(() => performance.now() < end))
}

/** Gives nothing if others have kept it for too long, or if the caller has left. */
async function waitForLock({ log }: Backends, room: string, signal?: AbortSignal): Promise<Lock | undefined> {
  const deadline = performance.now() + PATIENCE
  for (let attempts = 0; performance.now() < deadline && !signal?.aborted; attempts++) {
    const lock = await withLog(log.lock(room, LEASE))
    if (lock) return lock
    await sleep(backoff(attempts, LONGEST_DELAY, FIRST_DELAY))
  }
  return undefined
}
