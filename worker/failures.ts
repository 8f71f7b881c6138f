import { LRUCache } from 'lru-cache'
import { backoff } from '../shared/async/retry.ts'

const FIRST_DELAY = 60_000
const LONGEST_DELAY = 6 * 3_600_000

/** The rooms for which one kind of work has failed, and when each may be tried again. */
export class Failures {
  readonly #rooms = new LRUCache<string, { failures: number; retryAt: number }>({ max: 10_000 })

  mayTry(room: string): boolean {
    return (this.#rooms.get(room)?.retryAt ?? 0) <= Date.now()
  }

  /** Gives the time until the next try. */
  add(room: string): number {
    const failures = this.#rooms.get(room)?.failures ?? 0
    const retryIn = backoff(failures, LONGEST_DELAY, FIRST_DELAY)
    this.#rooms.set(room, { failures: failures + 1, retryAt: Date.now() + retryIn })
    return retryIn
  }

  forget(room: string): void {
    this.#rooms.delete(room)
  }
}
