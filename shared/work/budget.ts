import { totalmem } from 'node:os'
import { FairSemaphore } from '../async/fair-semaphore.ts'

const MiB = 1024 * 1024
/** The rest is for Node.js itself, the cache and the connections. */
const DEFAULT_SHARE = 1 / 2
/** What a process that is only a worker needs beside its heavy work. It has no cache and no connections. */
const WORKER_RESERVE = 256 * MiB
/** Set apart for small jobs, so that they never wait for a large one. */
const SMALL_SHARE = 1 / 8
const MOST_SMALL_BYTES = 32 * MiB
const SMALL_THREADS = 2
const LARGE_THREADS = 4

/** Jobs of one class of size, with memory and threads of their own. */
export interface Lane {
  memory: FairSemaphore
  threads: FairSemaphore
}

/** A share of the container's memory limit, by cgroup v1 or v2, or else of the machine's memory. */
function shareOfMemory(share: number): number {
  // Without a limit, Node.js gives 0, nothing or a number far above the machine's.
  return Math.floor(Math.min(process.constrainedMemory() || Infinity, totalmem()) * share)
}

/** The default for a process that is only a worker. */
export function workersBudget(): number {
  return Math.min(Math.max(shareOfMemory(1) - WORKER_RESERVE, shareOfMemory(DEFAULT_SHARE)), shareOfMemory(5 / 6))
}

class Budget {
  readonly small: Lane = lane(() => this.#smallBytes, SMALL_THREADS)
  readonly large: Lane = lane(() => this.mostForOneJob, LARGE_THREADS)
  readonly #limits = new Set<{ bytes: number }>()
  #default: number | undefined

  get bytes(): number {
    if (this.#limits.size === 0) return (this.#default ??= shareOfMemory(DEFAULT_SHARE))
    return Math.min(...Array.from(this.#limits, ({ bytes }) => bytes))
  }

  get mostForOneJob(): number {
    return this.bytes - this.#smallBytes
  }

  /** The lowest of the limits counts. Returns the function that lifts this one. */
  limitTo(bytes: number): () => void {
    const limit = { bytes }
    this.#limits.add(limit)
    return () => this.#limits.delete(limit)
  }

  /** One small job leaves at least half of its lane to others. */
  laneFor(bytes: number): Lane {
    return bytes <= this.#smallBytes / 2 ? this.small : this.large
  }

  get #smallBytes(): number {
    return Math.min(Math.floor(this.bytes * SMALL_SHARE), MOST_SMALL_BYTES)
  }
}

function lane(bytes: () => number, threads: number): Lane {
  return { memory: new FairSemaphore(bytes), threads: new FairSemaphore(() => threads) }
}

/** One for the whole process, as its memory is, however many servers, workers and libraries run in it. */
export const budget = new Budget()
