import { LRUCache } from 'lru-cache'
import type { Backends } from '../shared/backends.ts'
import { holdLock } from '../shared/log/hold-lock.ts'
import type { Log } from '../shared/log/log.ts'
import { newName, orderOf, prefixOfGeneration, type SegmentKey } from '../shared/segments/keys.ts'
import type { Listing } from '../shared/segments/listing.ts'
import { sizeBounds } from '../shared/segments/size.ts'

/** Below this, work ends in a moment and cannot be what kills a process. */
const LARGE_WEIGHT = 1024 * 1024
const FIRST_DELAY = 60_000
const LONGEST_DELAY = 6 * 3_600_000
/** A room that waits in the log costs requests. After this many kills, it is left until its next edit. */
const MOST_AWAITED = 6

/** Each ends the keys of its marks, so it is part of the stored format. */
export type Activity = 'folding' | 'versioning' | 'uploading'

export function isLarge(segments: SegmentKey[]): boolean {
  return sizeBounds(segments).atMost >= LARGE_WEIGHT
}

/**
 * Keeps work on a large room from being begun while another worker is at it, or soon after it killed its process.
 * A killed process notes nothing, so the work first puts a mark beside the segments, where any listing shows it.
 * While it lives, it also holds a lock. A mark with no lock is work that died.
 */
export class CrashGuard {
  readonly #backends: Backends
  readonly #activity: Activity
  readonly #locks: Log
  readonly #lease: number
  /** The newest mark of each room that the operator has been told of. */
  readonly #reported = new LRUCache<string, string>({ max: 10_000 })

  constructor(backends: Backends, activity: Activity, lease: number) {
    this.#backends = backends
    this.#activity = activity
    this.#locks = backends.log.sideLog(activity)
    this.#lease = lease
  }

  /** Whether the work must not begin now, and if so, whether it is worth keeping the room in the log until it may. */
  async holdOn(room: string, listing: Listing): Promise<'short' | 'long' | undefined> {
    const marks = this.#marksIn(room, listing)
    if (retryAt(marks) <= Date.now()) return undefined
    if (this.#reported.get(room) !== marks.at(-1)) await this.#withLock(room, () => this.#inspect(room))
    return marks.length <= MOST_AWAITED ? 'short' : 'long'
  }

  /** `work` says whether it was done. Gives false, without calling it, if its time has not come. */
  async run(room: string, work: () => Promise<boolean>): Promise<boolean> {
    const { blobs } = this.#backends.segments
    const outcome = await this.#withLock(room, async () => {
      const { generation, marks } = await this.#inspect(room)
      if (retryAt(marks) > Date.now()) return false
      const mark = `${prefixOfGeneration('documents', room, generation)}${newName(marks.map(orderOf))}.${this.#activity}`
      try {
        await blobs.putMark(mark, '')
        const isDone = await work()
        if (isDone) await blobs.delete(marks)
        return isDone
      } finally {
        await blobs.delete([mark])
      }
    })
    return outcome ?? false
  }

  /** To be called with the lock. Any mark is then of work that died, which the operator is told once. */
  async #inspect(room: string): Promise<{ generation: number; marks: string[] }> {
    const { segments, logger, metrics } = this.#backends
    const listing = await segments.list(room)
    const marks = this.#marksIn(room, listing)
    if (marks.length > 0 && this.#reported.get(room) !== marks.at(-1)) {
      this.#reported.set(room, marks.at(-1))
      metrics.count('work_crashes')
      logger.error(
        { room, attempts: marks.length, retryIn: Math.max(retryAt(marks) - Date.now(), 0) },
        `A process was killed while ${this.#activity} this room, perhaps for lack of memory. That is put off; saving goes on`,
      )
    }
    return { generation: listing.generation, marks }
  }

  #marksIn(room: string, { generation, keys }: Listing): string[] {
    const prefix = prefixOfGeneration('documents', room, generation)
    return keys.filter((key) => key.startsWith(prefix) && key.endsWith(`.${this.#activity}`))
  }

  /** Gives nothing if another worker has the lock. Losing it wastes work, and nothing more. */
  async #withLock<T>(room: string, work: () => Promise<T>): Promise<T | undefined> {
    const lock = await this.#locks.lock(room, this.#lease)
    if (!lock) return undefined
    const renewal = { every: this.#lease / 3, lease: this.#lease }
    return holdLock(lock, { log: this.#locks, logger: this.#backends.logger, renewal }, work)
  }
}

function retryAt(marks: string[]): number {
  const newest = marks.at(-1)
  return newest ? orderOf(newest) + Math.min(FIRST_DELAY * 2 ** (marks.length - 1), LONGEST_DELAY) : 0
}
