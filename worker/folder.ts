import type { Piscina } from 'piscina'
import { startThread } from '../shared/async/thread.ts'

/** A Y.Doc takes about twelve times its encoded size. A fold that needs more than this fails, and nothing else does. */
const HEAP_MB = 4096
const TIME_LIMIT = 10 * 60_000
const IDLE_TIMEOUT = 30_000

/** Runs folds on a thread, so that they hold up neither saves nor, in a single process, sockets. */
export class Folder {
  #thread: Promise<Piscina> | undefined
  #isClosed = false

  async fold(update: Uint8Array): Promise<Uint8Array> {
    if (this.#isClosed) throw new Error('the worker is stopping')
    const thread = await (this.#thread ??= startThread('#fold-thread', {
      resourceLimits: { maxOldGenerationSizeMb: HEAP_MB, maxYoungGenerationSizeMb: 96 },
      idleTimeout: IDLE_TIMEOUT,
    }))
    return (await thread.run(update, { signal: AbortSignal.timeout(TIME_LIMIT) })) as Uint8Array
  }

  /** A fold that is under way fails, which leaves its inputs as they are. */
  async close(): Promise<void> {
    this.#isClosed = true
    const thread = await this.#thread
    await thread?.destroy()
  }
}
