import { LRUCache } from 'lru-cache'
import type { Tally } from './log.ts'

/** Past these, the least recently counted are forgotten. */
const MOST_NAMES = 100_000

/** Counts by name, in this process's memory. A name's count starts again when its window has ended. */
export class Tallies {
  readonly #windows = new LRUCache<string, { count: number; endsAt: number }>({
    maxSize: MOST_NAMES,
    sizeCalculation: () => 1,
  })

  get(name: string): Tally | undefined {
    const { count = 0, endsAt = 0 } = this.#windows.get(name) ?? {}
    const left = endsAt - performance.now()
    return left > 0 ? { count, left } : undefined
  }

  set(name: string, { count, left }: Tally): void {
    this.#windows.set(name, { count, endsAt: performance.now() + left })
  }

  add(name: string, window: number): Tally {
    const { count, left } = this.get(name) ?? { count: 0, left: window }
    const tally = { count: count + 1, left }
    this.set(name, tally)
    return tally
  }
}
