import { randomUUID } from 'node:crypto'
import { hasCode, hungUp, YrelayError } from '../errors.ts'
import type { Logger } from '../logger.ts'
import type { Metrics } from '../metrics.ts'
import { budget } from './budget.ts'
import { checkFits, Job, MustWait } from './job.ts'
import { Threads } from './threads.ts'

const MOST_WAITING = 4096
const MOST_WAITING_IN_ROOM = 256
/** Of the budget, for inputs that came with their requests and so cannot be loaded later. */
const WAITING_INPUT_SHARE = 1 / 4
/** Of the budget, for the inputs of one room's jobs, which may also wait for the room's lock. One input always fits. */
const ROOM_INPUT_SHARE = 1 / 8
/** A document that is being edited grows while its job waits. */
const GROWTH = 1.02
/** A steady stream of small answers must not keep out a job that needs the whole budget. */
const LEAST_KEPT_BYTES = 1024 * 1024

export interface Caller {
  room: string
  /** Drops the job, whether it waits or runs. */
  signal?: AbortSignal
  /** The size of an input that stays in memory while the job waits. */
  inputBytes?: number
}

let waitingInputBytes = 0

/** Runs heavy work within the process's memory budget, fairly between rooms. */
export class WorkPool {
  readonly #id = randomUUID()
  readonly #threads = new Threads()
  readonly #jobs = new Set<AbortController>()
  readonly #inputBytesByRoom = new Map<string, number>()
  readonly #logger: Logger
  readonly #metrics: Metrics
  readonly #liftLimit: (() => void) | undefined
  #isClosed = false

  constructor({ memoryBytes, logger, metrics }: { memoryBytes?: number; logger: Logger; metrics: Metrics }) {
    if (memoryBytes !== undefined && !(Number.isSafeInteger(memoryBytes) && memoryBytes > 0))
      throw new YrelayError('invalid-setting', 'The option "workMemoryBytes" must be a whole number above 0')
    this.#liftLimit = memoryBytes === undefined ? undefined : budget.limitTo(memoryBytes)
    this.#logger = logger
    this.#metrics = metrics
    metrics.watch('work_memory_bytes', () => budget.small.memory.used + budget.large.memory.used)
    metrics.watch('work_memory_limit_bytes', () => budget.bytes)
    metrics.watch('work_waiting', () => budget.small.memory.waiting() + budget.large.memory.waiting())
  }

  /**
   * Calls `work` at once. If it asks its job for memory that others are using, it is unwound, and called again when
   * its turn has come. So it must load its input itself, and do nothing before its last task that cannot be repeated.
   */
  async run<T>(caller: Caller, work: (job: Job) => Promise<T>): Promise<T> {
    if (this.#isClosed) throw shuttingDown()
    const forgetInput = this.#countInput(caller)
    const stop = new AbortController()
    const leave = (): void => stop.abort(hungUp('The request was given up'))
    if (caller.signal?.aborted) leave()
    caller.signal?.addEventListener('abort', leave)
    this.#jobs.add(stop)
    const job = new Job(this.#ownerOf(caller), this.#threads, stop.signal)
    try {
      for (;;) {
        try {
          stop.signal.throwIfAborted()
          return await work(job)
        } catch (error) {
          if (!(error instanceof MustWait)) throw error
          await this.#wait(caller, job, error.bytes)
        }
      }
    } catch (error) {
      this.#report(caller.room, error)
      throw error
    } finally {
      job.release()
      forgetInput()
      this.#jobs.delete(stop)
      caller.signal?.removeEventListener('abort', leave)
    }
  }

  /** For work that cannot be made to wait. Throws `too-large` if it alone would not fit. */
  check(room: string, purpose: string, bytes: number): void {
    try {
      checkFits(purpose, bytes)
    } catch (error) {
      this.#report(room, error)
      throw error
    }
  }

  /** Counts a result that outlives its job, until the function that this returns is called. */
  keep(bytes: number): () => void {
    if (bytes < LEAST_KEPT_BYTES) return () => {}
    const permit = budget.large.memory.force(bytes)
    return () => budget.large.memory.release(permit)
  }

  /** Jobs that are under way fail. */
  close(): Promise<void> {
    this.#isClosed = true
    this.#liftLimit?.()
    for (const stop of this.#jobs) stop.abort(shuttingDown())
    return this.#threads.close()
  }

  #countInput({ room, inputBytes = 0 }: Caller): () => void {
    const rooms = this.#inputBytesByRoom
    const held = rooms.get(room) ?? 0
    if (inputBytes > 0 && held > 0 && held + inputBytes > budget.bytes * ROOM_INPUT_SHARE) throw this.#queueFull()
    const add = (bytes: number): void => {
      const total = (rooms.get(room) ?? 0) + bytes
      if (total > 0) rooms.set(room, total)
      else rooms.delete(room)
    }
    add(inputBytes)
    return () => add(-inputBytes)
  }

  #queueFull(): YrelayError {
    this.#metrics.count('work_refusals', { label: 'queue-full' })
    return new YrelayError('unavailable', 'Too much work is waiting for its share of WORK_MEMORY_BYTES')
  }

  async #wait(caller: Caller, job: Job, bytes: number): Promise<void> {
    const lane = budget.laneFor(bytes)
    const inputBytes = lane === budget.large ? (caller.inputBytes ?? 0) : 0
    if (
      lane.memory.waiting() >= MOST_WAITING ||
      lane.memory.waiting(this.#ownerOf(caller)) >= MOST_WAITING_IN_ROOM ||
      (inputBytes > 0 && waitingInputBytes + inputBytes > budget.bytes * WAITING_INPUT_SHARE)
    )
      throw this.#queueFull()
    waitingInputBytes += inputBytes
    try {
      await job.waitFor(lane === budget.large ? Math.min(bytes * GROWTH, budget.mostForOneJob) : bytes)
    } finally {
      waitingInputBytes -= inputBytes
    }
  }

  #report(room: string, error: unknown): void {
    if (!isOverBudget(error)) return
    this.#metrics.count('work_refusals', { label: 'too-large' })
    this.#logger.warn({ room, cause: error.message }, 'Refused work that does not fit in WORK_MEMORY_BYTES')
  }

  /** Two pools may serve different stores, in which one name is two rooms. */
  #ownerOf({ room }: Caller): string {
    return `${this.#id} ${room}`
  }
}

export function isOverBudget(error: unknown): error is Error {
  return hasCode(error, 'too-large') && error.message.includes('WORK_MEMORY_BYTES')
}

function shuttingDown(): YrelayError {
  return new YrelayError('shutting-down', 'yrelay is shutting down')
}
