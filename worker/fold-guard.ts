import { LRUCache } from 'lru-cache'
import type { Backends } from '../shared/backends.ts'
import { explain } from '../shared/errors.ts'
import type { Log } from '../shared/log/log.ts'
import { newName, orderOf, prefixOfGeneration } from '../shared/segments/keys.ts'
import type { Listing } from '../shared/segments/listing.ts'

const MARK = '.folding'
const FIRST_DELAY = 60_000
const LONGEST_DELAY = 6 * 3_600_000
/** A room that waits in the log costs requests. After this many kills, it is left until its next edit. */
const MOST_AWAITED = 6

/**
 * Keeps a large fold from being begun while another worker is at it, or soon after it killed its process.
 * A killed process notes nothing, so a fold first puts a mark beside the segments, where any listing shows it.
 * While it lives, it also holds a lock. A mark with no lock is a fold that died.
 */
export class FoldGuard {
  readonly #backends: Backends
  readonly #locks: Log
  readonly #lease: number
  /** The newest mark of each room that the operator has been told of. */
  readonly #reported = new LRUCache<string, string>({ max: 10_000 })

  constructor(backends: Backends, lease: number) {
    this.#backends = backends
    this.#locks = backends.log.sideLog('folds')
    this.#lease = lease
  }

  /** Whether the room must not be folded now, and if so, whether it is worth keeping it in the log until it may. */
  async holdOn(room: string, listing: Listing): Promise<'short' | 'long' | undefined> {
    const marks = marksIn(room, listing)
    if (retryAt(marks) <= Date.now()) return undefined
    if (this.#reported.get(room) !== marks.at(-1))
      await this.#withLock(room, async () =>
        this.#report(room, marksIn(room, await this.#backends.segments.list(room))),
      )
    return marks.length <= MOST_AWAITED ? 'short' : 'long'
  }

  /** Gives false, without calling `fold`, if its time has not come. */
  async run(room: string, fold: () => Promise<boolean>): Promise<boolean> {
    const { segments } = this.#backends
    const isDone = await this.#withLock(room, async () => {
      // Afresh, since the fold may have waited for memory.
      const listing = await segments.list(room)
      const marks = marksIn(room, listing)
      this.#report(room, marks)
      if (retryAt(marks) > Date.now()) return false

      const mark = prefixOfGeneration('documents', room, listing.generation) + newName(marks.map(orderOf)) + MARK
      try {
        await segments.blobs.putMark(mark, '')
        const isFolded = await fold()
        if (isFolded) await segments.blobs.delete(marks)
        return isFolded
      } finally {
        await segments.blobs.delete([mark])
      }
    })
    return isDone ?? false
  }

  /** To be called with the lock, and with marks that were listed under it. */
  #report(room: string, marks: string[]): void {
    const { logger, metrics } = this.#backends
    if (marks.length === 0 || this.#reported.get(room) === marks.at(-1)) return
    this.#reported.set(room, marks.at(-1))
    metrics.count('fold_failures')
    logger.error(
      { room, attempts: marks.length, retryIn: Math.max(retryAt(marks) - Date.now(), 0) },
      'A process was killed while it folded this room, perhaps for lack of memory. The fold is put off; saving goes on',
    )
  }

  /** Gives nothing if another worker has the lock. Losing it wastes work, and nothing more. */
  async #withLock<T>(room: string, work: () => Promise<T>): Promise<T | undefined> {
    const lock = await this.#locks.lock(room, this.#lease)
    if (!lock) return undefined
    const warn = (error: unknown): void =>
      this.#backends.logger.warn({ room, cause: explain(error) }, "A fold's lock could not be renewed or given back")
    const renewal = setInterval(
      () => void this.#locks.renewLock(lock, this.#lease).catch(warn),
      this.#lease / 3,
    ).unref()
    try {
      return await work()
    } finally {
      clearInterval(renewal)
      await this.#locks.unlock(lock).catch(warn)
    }
  }
}

function marksIn(room: string, { generation, keys }: Listing): string[] {
  const prefix = prefixOfGeneration('documents', room, generation)
  return keys.filter((key) => key.startsWith(prefix) && key.endsWith(MARK))
}

function retryAt(marks: string[]): number {
  const newest = marks.at(-1)
  return newest ? orderOf(newest) + Math.min(FIRST_DELAY * 2 ** (marks.length - 1), LONGEST_DELAY) : 0
}
