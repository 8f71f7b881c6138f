import type { Piscina } from 'piscina'
import { startThread } from '../async/thread.ts'
import { ownTurn } from '../async/turns.ts'
import { byteLength, type Chunks } from '../bytes/writer.ts'
import { YrelayError } from '../errors.ts'
import type * as tasks from './tasks.ts'

/** A task that needs more than this fails, and nothing else does. */
const LIMITS = { resourceLimits: { maxOldGenerationSizeMb: 4096, maxYoungGenerationSizeMb: 96 }, idleTimeout: 30_000 }
const TIME_LIMIT = 10 * 60_000
const SMALL_BYTES = 512 * 1024
const MOST_WAITING_BYTES = 512 * 1024 * 1024
const SLICE_BYTES = 512 * 1024

type Tasks = typeof tasks
type Bytes = Uint8Array | Chunks
type Input<Name> = Name extends 'restore' ? { present: Bytes; earlier: Bytes } : Bytes

/** Runs work on Y.Docs off the main thread. Small documents have a thread of their own, and never wait for large ones. */
export class WorkPool {
  readonly #threads: { small?: Promise<Piscina>; large?: Promise<Piscina> } = {}
  #waitingBytes = 0
  #isClosed = false

  async run<Name extends keyof Tasks>(name: Name, input: Input<Name>): Promise<Uint8Array> {
    if (this.#isClosed) throw shuttingDown()
    const given: Input<keyof Tasks> = input
    const parts = ('present' in given ? [given.present, given.earlier] : [given]).map(asChunks)
    const bytes = byteLength(parts.flat())
    const lane = bytes <= SMALL_BYTES ? 'small' : 'large'
    if (lane === 'large' && this.#waitingBytes > MOST_WAITING_BYTES) {
      throw new YrelayError('unavailable', 'Too many large documents are waiting to be worked on')
    }
    this.#waitingBytes += bytes
    try {
      const thread = await (this.#threads[lane] ??= startThread('#work-thread', LIMITS))
      const copies = await Promise.all(parts.map(copyInSlices))
      // A thread that has been destroyed would start again.
      if (this.#isClosed) throw shuttingDown()
      const [present, earlier] = copies
      const options = {
        name,
        signal: AbortSignal.timeout(TIME_LIMIT),
        transferList: copies.map(({ buffer }) => buffer),
      }
      return (await thread.run(earlier ? { present, earlier } : present, options)) as Uint8Array
    } catch (error) {
      // The input is not to blame.
      if (this.#isClosed) throw shuttingDown()
      // Only JSON comes here unchecked, and its caller says what is wrong with it.
      throw name === 'fromJson'
        ? error
        : new YrelayError('unavailable', 'The document could not be worked on', { cause: error })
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

function asChunks(bytes: Bytes): Chunks {
  return bytes instanceof Uint8Array ? [bytes] : bytes
}

/** A copy that can be given away. Made in one go, as posting the bytes would make it, it holds up every room. */
async function copyInSlices(chunks: Chunks): Promise<Uint8Array<ArrayBuffer>> {
  const copy = new Uint8Array(byteLength(chunks))
  let [length, lastTurn] = [0, 0]
  for (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += SLICE_BYTES) {
      const slice = chunk.subarray(start, start + SLICE_BYTES)
      copy.set(slice, length)
      length += slice.length
      if (length - lastTurn > SLICE_BYTES) lastTurn = await ownTurn().then(() => length)
    }
  }
  return copy
}

function shuttingDown(): YrelayError {
  return new YrelayError('shutting-down', 'yrelay is shutting down')
}
