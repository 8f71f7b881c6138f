// Redis disconnects a subscriber that is 32 MB behind, and all rooms of a server share one.

const BYTES_PER_MILLISECOND = 8 * 1024
const BURST_TIME = 128
/** Cursors are this small, and have a rate of their own so that they do not wait behind large news. */
const SMALL_BYTES = 4 * 1024

const MOST_BYTES_IN_LANE = 64 * 1024 * 1024
const MOST_BYTES = 2 * MOST_BYTES_IN_LANE

interface Lane {
  bytes: number
  waiting: { bytes: number; send: () => void }[]
}

class Pace {
  #readyAt = -Infinity

  /** In milliseconds. */
  get wait(): number {
    return this.#readyAt - performance.now()
  }

  take(bytes: number): boolean {
    if (this.wait > 0) return false
    this.#readyAt = Math.max(this.#readyAt, performance.now() - BURST_TIME) + bytes / BYTES_PER_MILLISECOND
    return true
  }
}

/** Paces what one process publishes. News in one lane keeps its order, and the lanes take turns. */
export class NewsQueue {
  readonly #lanes = new Map<string, Lane>()
  readonly #small = new Pace()
  readonly #large = new Pace()
  #bytes = 0

  isFull(key: string): boolean {
    return this.#bytes >= MOST_BYTES || (this.#lanes.get(key)?.bytes ?? 0) >= MOST_BYTES_IN_LANE
  }

  /** Gives nothing if it need not wait, and otherwise a promise of its turn. */
  turn(key: string, bytes: number): Promise<void> | undefined {
    const isIdle = this.#lanes.size === 0
    if (bytes <= SMALL_BYTES && !this.#lanes.has(key) && this.#small.take(bytes)) return undefined
    if (isIdle && this.#large.take(bytes)) return undefined

    const lane = this.#lanes.get(key) ?? { bytes: 0, waiting: [] }
    this.#lanes.set(key, lane)
    // Small news costs more than its bytes while it waits.
    const held = Math.max(bytes, SMALL_BYTES)
    lane.bytes += held
    this.#bytes += held
    if (isIdle) setTimeout(this.#drain, this.#large.wait)
    return new Promise((send) => lane.waiting.push({ bytes, send }))
  }

  readonly #drain = (): void => {
    // A lane that is put back comes round again in this loop, after the others.
    for (const [key, lane] of this.#lanes) {
      const { bytes, send } = lane.waiting[0]!
      if (!this.#large.take(bytes)) return void setTimeout(this.#drain, this.#large.wait)
      const held = Math.max(bytes, SMALL_BYTES)
      lane.waiting.shift()
      lane.bytes -= held
      this.#bytes -= held
      this.#lanes.delete(key)
      if (lane.waiting.length > 0) this.#lanes.set(key, lane)
      send()
    }
  }
}
