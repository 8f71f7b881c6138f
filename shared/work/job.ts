import type { Permit } from '../async/fair-semaphore.ts'
import { YrelayError } from '../errors.ts'
import { sizeOf } from '../update/index.ts'
import { budget, type Lane } from './budget.ts'
import { TASKS, type InputOf, type ResultOf, type TaskName } from './catalog.ts'
import type { Threads } from './threads.ts'
import { updatesIn } from './transfer.ts'

/** A thread's own heap and code. Only a large task is charged for it, since small ones share theirs. */
const THREAD_BYTES = 32 * 1024 * 1024
/** What is loaded is in memory as it was stored, decrypted and expanded. No task needs less. */
const COPIES_IN_LOADING = 3
/** A thread that is kept may hold this much garbage, which the budget does not count. */
const MOST_IN_SERIES = 192 * 1024 * 1024
const TIME_LIMIT = 10 * 60_000

/** Unwinds a job that has to wait, so that it holds no memory meanwhile. */
export class MustWait extends Error {
  readonly bytes: number

  constructor(bytes: number) {
    super('The job has to wait for memory')
    this.bytes = bytes
  }
}

/** Throws `too-large` for what could never fit. */
export function checkFits(purpose: string, bytes: number): void {
  if (bytes <= budget.mostForOneJob) return
  throw new YrelayError(
    'too-large',
    `${purpose} needs at least ${Math.ceil(bytes)} bytes of memory. WORK_MEMORY_BYTES is ${budget.bytes}, of which one task may use ${budget.mostForOneJob}`,
  )
}

/** Heavy work on one room. It says what memory it needs as it learns that, and each such call may unwind it. */
export class Job {
  readonly #owner: string
  readonly #threads: Threads
  readonly #signal: AbortSignal
  /** Over all of its runs. With less, one that was unwound late could be unwound there again and again. */
  #mostNeeded = 0
  #comesInSeries = false
  #held: { lane: Lane; permit: Permit } | undefined

  constructor(owner: string, threads: Threads, signal: AbortSignal) {
    this.#owner = owner
    this.#threads = threads
    this.#signal = signal
  }

  /** Before loading something whose size is only known to lie between two bounds. */
  willLoad({ atLeast, atMost }: { atLeast: number; atMost: number }): void {
    checkFits('Working on this document', atLeast * COPIES_IN_LOADING)
    this.reserveUpTo(atMost * COPIES_IN_LOADING)
  }

  /** For a guess, which is no reason to refuse. If it is more than the budget, the job gets all of that. */
  reserveUpTo(bytes: number): void {
    const possible = Math.min(bytes, budget.mostForOneJob)
    if (possible > (this.#held?.permit.amount ?? 0)) this.#hold(possible)
  }

  /** All that the job needs from here on, in place of any guess. */
  need(purpose: string, bytes: number): void {
    checkFits(purpose, bytes)
    this.#hold((this.#mostNeeded = Math.max(this.#mostNeeded, bytes)))
  }

  /** Reserves what a task needs, so that running it later cannot unwind the job. */
  prepare<Name extends TaskName>(name: Name, input: InputOf<Name>, { freesInput = false } = {}): void {
    const task = TASKS[name]
    const bytes =
      task.memory(input as never) - (freesInput ? updatesIn(input).reduce((sum, update) => sum + sizeOf(update), 0) : 0)
    this.need(task.purpose, bytes + (budget.laneFor(bytes) === budget.large ? Math.min(THREAD_BYTES, 2 * bytes) : 0))
  }

  /**
   * Runs a task on a thread. Its memory stays reserved while the job goes on to store the result.
   * With `freesInput`, the input's updates are unusable once the thread has its copy, and need no memory from then on.
   */
  async run<Name extends TaskName>(
    name: Name,
    input: InputOf<Name>,
    { freesInput = false } = {},
  ): Promise<ResultOf<Name>> {
    this.prepare(name, input, { freesInput })
    const { lane, permit } = this.#held!
    this.#comesInSeries ||= TASKS[name].comesInSeries === true
    const isModest = permit.amount <= Math.min(MOST_IN_SERIES, budget.bytes / 4)
    const turn = await lane.threads.acquire(this.#owner, 1, this.#signal)
    const tooSlow = new AbortController()
    const timer = setTimeout(() => tooSlow.abort(new YrelayError('unavailable', 'The work took too long')), TIME_LIMIT)
    try {
      const signal = AbortSignal.any([this.#signal, tooSlow.signal])
      return (await this.#threads.run(name, input, {
        signal,
        freesInput,
        reuse: lane === budget.small || (isModest && this.#comesInSeries),
      })) as ResultOf<Name>
    } finally {
      clearTimeout(timer)
      lane.threads.release(turn)
    }
  }

  /** For the pool. */
  async waitFor(bytes: number): Promise<void> {
    const lane = budget.laneFor(bytes)
    this.#held = { lane, permit: await lane.memory.acquire(this.#owner, bytes, this.#signal) }
  }

  /** For the pool. */
  release(): void {
    this.#held?.lane.memory.release(this.#held.permit)
    this.#held = undefined
  }

  #hold(bytes: number): void {
    this.#signal.throwIfAborted()
    const lane = budget.laneFor(bytes)
    // A guess that was too high has put it among the large jobs. It does not queue again to join the small ones.
    const isStaying = this.#held && (this.#held.lane === lane || bytes <= this.#held.permit.amount)
    if (!isStaying) this.release()
    const target = this.#held?.lane ?? lane
    const permit = target.memory.tryAcquire(this.#owner, bytes, this.#held?.permit)
    this.#held = permit && { lane: target, permit }
    if (!permit) throw new MustWait(bytes)
  }
}
