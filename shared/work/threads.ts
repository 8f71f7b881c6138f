import type { Piscina } from 'piscina'
import { startThread } from '../async/thread.ts'
import { hasCode, YrelayError } from '../errors.ts'
import { budget } from './budget.ts'
import type { TaskName } from './catalog.ts'
import { buffersOf, copyToSend, freeUpdatesIn, type Reply } from './transfer.ts'

const MiB = 1024 * 1024
const IDLE_TIME = 30_000
const YOUNG_HEAP_MIB = 12
const LEAST_HEAP_MIB = 64

interface RunOptions {
  signal: AbortSignal
  freesInput: boolean
  reuse: boolean
}

/** Starts and ends threads. It does not limit their number. */
export class Threads {
  readonly #idle: Piscina[] = []
  #isClosed = false

  /** A thread that is not to be reused has ended when this settles, which gives its memory back to the system. */
  async run(name: TaskName, given: object, options: RunOptions): Promise<unknown> {
    const { signal, freesInput, reuse } = options
    const thread = (reuse && this.#idle.pop()) || (await start())
    // If the thread cannot start, as when no file can be opened, Piscina emits that and leaves the task in its queue.
    const failed = new AbortController()
    const fail = (error: Error): void => failed.abort(error)
    thread.once('error', fail)
    try {
      const input = await copyToSend(given)
      if (freesInput) freeUpdatesIn(given)
      const reply = (await thread.run(
        { name, input },
        { signal: AbortSignal.any([signal, failed.signal]), transferList: buffersOf(input) },
      )) as Reply
      if ('result' in reply) return reply.result
      const { code, message, safeMessage } = reply.refusal
      throw new YrelayError(code, message, { safeMessage })
    } catch (error) {
      signal.throwIfAborted()
      throw asRefusal(failed.signal.reason ?? error)
    } finally {
      thread.off('error', fail)
      if (reuse && !this.#isClosed) this.#idle.push(thread)
      else await thread.destroy()
    }
  }

  /** Threads that are at work end with their tasks. */
  async close(): Promise<void> {
    this.#isClosed = true
    await Promise.all(this.#idle.splice(0).map((thread) => thread.destroy()))
  }
}

/** The limit on the heap is only a last resort, for an estimate that is wrong. It does not count typed arrays. */
async function start(): Promise<Piscina> {
  const maxOldGenerationSizeMb = Math.max(Math.ceil(budget.mostForOneJob / MiB), LEAST_HEAP_MIB)
  const thread = await startThread('#work-thread', {
    resourceLimits: { maxOldGenerationSizeMb, maxYoungGenerationSizeMb: YOUNG_HEAP_MIB },
    idleTimeout: IDLE_TIME,
  })
  return thread.on('error', replacedByNextTask)
}

/** A thread that dies without a task has lost nothing, but its error would end the process if nobody listened. */
function replacedByNextTask(): void {}

function asRefusal(cause: unknown): YrelayError {
  if (cause instanceof YrelayError) return cause
  return hasCode(cause, 'ERR_WORKER_OUT_OF_MEMORY')
    ? new YrelayError('too-large', `The work needed more than WORK_MEMORY_BYTES, ${budget.bytes}`, { cause })
    : new YrelayError('unavailable', 'The document could not be worked on', { cause })
}
