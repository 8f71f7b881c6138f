import { setTimeout as sleep } from 'node:timers/promises'
import { backoff } from '../async/retry.ts'
import type { Backends } from '../backends.ts'
import { explain, hasCode, YrelayError } from '../errors.ts'
import { encodeEntry, NO_SOURCE, type Edit } from '../log/entry.ts'
import type { Position } from '../log/position.ts'

const ENTRY_BYTES = 1024 * 1024
/** Each socket is paused long before this. It bounds clients that come and go while the log refuses writes. */
const MOST_WAITING_BYTES = 256 * 1024 * 1024
const LONGEST_RETRY_DELAY = 1000

interface NewEdit extends Edit {
  generation: number
}

interface Waiting {
  edit: NewEdit
  resolve(isKept: true): void
  reject(error: unknown): void
  /** For those who wait until the queue has got this far. */
  onLeaving?: (() => void)[]
  refusal?: { error: unknown }
}

/**
 * The one place where a room's edits are batched on their way to the log. An edit is given to the log at once, unless an append
 * is under way. All that come meanwhile go together in the next entry, so batches grow by themselves with the load.
 */
export class Appender {
  /** Of the last entry that it wrote. */
  position: Position | undefined
  readonly #room: string
  readonly #backends: Backends
  /** It begins with those that are being appended. */
  readonly #queue: Waiting[] = []
  #waitingBytes = 0
  #isAbandoned = false

  constructor(room: string, backends: Backends) {
    this.#room = room
    this.#backends = backends
  }

  get waitingBytes(): number {
    return this.#waitingBytes
  }

  /** Whether this source's edit is the latest one on its way. */
  endsWith(source: number): boolean {
    return this.#queue.at(-1)?.edit.source === source
  }

  /**
   * Resolves once the edit is in the log, however long the log is away. A repeated append does no harm.
   * That only acknowledges it: people are shown it when the log's news reaches their `LogReader`, on this server too.
   * If the log refuses it for good, it fails, and so do the waiting edits of its source, which build on it.
   */
  append(edit: NewEdit): Promise<true> {
    return new Promise((resolve, reject) => {
      if (this.#waitingBytes > MOST_WAITING_BYTES) {
        throw new YrelayError('unavailable', 'Too many edits are waiting for the log')
      }
      this.#waitingBytes += edit.bytes.length
      if (this.#queue.push({ edit, resolve, reject }) === 1) void this.#drain()
    })
  }

  /** Resolves when all edits so far have succeeded or failed. */
  async settled(): Promise<void> {
    const last = this.#queue.at(-1)
    if (last) await new Promise<void>((resolve) => (last.onLeaving ??= []).push(resolve))
  }

  /** Stops trying again. The authors of what is left still have it, and nobody else has seen it. */
  abandon(): void {
    this.#isAbandoned = true
  }

  async #drain(): Promise<void> {
    const { log, logger, metrics } = this.#backends
    let [failures, mostEdits, start] = [0, Infinity, 0]
    while (this.#queue.length > 0) {
      const { edits, bytes, count } = this.#nextEntry(mostEdits)
      if (failures === 0) start = performance.now()
      try {
        if (edits.length > 0) {
          this.position = await log.append(this.#room, encodeEntry('edits', edits[0]!.generation, edits))
          metrics.time('append', start)
          metrics.count('updates', { by: edits.length })
          metrics.count('update_bytes', { by: bytes })
        }
        // Back up from a size that was refused, since that may have been the fault of one edit.
        mostEdits *= 2
      } catch (error) {
        if (edits.length > 1 && hasCode(error, 'too-large')) {
          mostEdits = edits.length >> 1
          continue
        }
        if (!(error instanceof YrelayError) && !this.#isAbandoned) {
          metrics.count('append_failures')
          if (failures === 0) logger.warn({ room: this.#room, cause: explain(error) }, 'Edits are waiting for the log')
          await sleep(backoff(failures++, LONGEST_RETRY_DELAY))
          if (!this.#isAbandoned) continue
        }
        this.#refuse(count, bytes, error)
      }
      failures = 0
      this.#finish(count)
    }
  }

  /** The edits of one entry, and how many of the queue that deals with. */
  #nextEntry(mostEdits: number): { edits: NewEdit[]; bytes: number; count: number } {
    const edits: NewEdit[] = []
    let [bytes, count] = [0, 0]
    for (const { edit, refusal } of this.#queue) {
      const isFull = edits.length >= mostEdits || bytes + edit.bytes.length > ENTRY_BYTES
      if (edits.length > 0 && (isFull || edit.generation !== edits[0]!.generation)) break
      count++
      if (refusal) continue
      edits.push(edit)
      bytes += edit.bytes.length
    }
    return { edits, bytes, count }
  }

  #refuse(count: number, bytes: number, error: unknown): void {
    const { logger, metrics } = this.#backends
    if (error instanceof YrelayError) {
      metrics.count('append_failures')
      logger.warn({ room: this.#room, bytes, cause: explain(error) }, 'The log refused an edit')
    }
    const sources = new Set(this.#queue.slice(0, count).map(({ edit }) => edit.source))
    sources.delete(NO_SOURCE)
    this.#queue.forEach((waiting, index) => {
      if (index < count || this.#isAbandoned || sources.has(waiting.edit.source)) waiting.refusal ??= { error }
    })
  }

  #finish(count: number): void {
    for (const waiting of this.#queue.splice(0, count)) {
      this.#waitingBytes -= waiting.edit.bytes.length
      if (waiting.refusal) waiting.reject(waiting.refusal.error)
      else waiting.resolve(true)
      waiting.onLeaving?.forEach((resolve) => resolve())
    }
  }
}
