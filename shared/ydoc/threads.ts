import type { Piscina } from 'piscina'
import { startThread } from '../async/thread.ts'
import { YrelayError } from '../errors.ts'
import type * as tasks from './tasks.ts'

/** A task that needs more than this fails, and nothing else does. */
const LIMITS = { resourceLimits: { maxOldGenerationSizeMb: 4096, maxYoungGenerationSizeMb: 96 }, idleTimeout: 30_000 }
const TIME_LIMIT = 10 * 60_000
const SMALL_BYTES = 512 * 1024
const MOST_WAITING_BYTES = 512 * 1024 * 1024

type Tasks = typeof tasks

/** Runs work on Y.Docs off the main thread. Small documents have a thread of their own, and never wait for large ones. */
export class YdocThreads {
  readonly #threads: { small?: Promise<Piscina>; large?: Promise<Piscina> } = {}
  #waitingBytes = 0
  #isClosed = false

  async run<Name extends keyof Tasks>(name: Name, input: Parameters<Tasks[Name]>[0]): Promise<Uint8Array> {
    if (this.#isClosed) throw shuttingDown()
    const bytes = input instanceof Uint8Array ? input.length : input.present.length + input.earlier.length
    const lane = bytes <= SMALL_BYTES ? 'small' : 'large'
    if (lane === 'large' && this.#waitingBytes > MOST_WAITING_BYTES) {
      throw new YrelayError('unavailable', 'Too many large documents are waiting to be worked on')
    }
    this.#waitingBytes += bytes
    try {
      const thread = await (this.#threads[lane] ??= startThread('#ydoc-tasks', LIMITS))
      return (await thread.run(input, { name, signal: AbortSignal.timeout(TIME_LIMIT) })) as Uint8Array
    } catch (error) {
      // The input is not to blame.
      throw this.#isClosed ? shuttingDown() : error
    } finally {
      this.#waitingBytes -= bytes
    }
  }

  /** Tasks that are under way fail. */
  async close(): Promise<void> {
    this.#isClosed = true
    for (const thread of Object.values(this.#threads)) await (await thread).destroy()
  }
}

function shuttingDown(): YrelayError {
  return new YrelayError('shutting-down', 'yrelay is shutting down')
}
