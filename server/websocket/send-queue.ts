import type { Duplex } from 'node:stream'
import { ownTurn } from '../../shared/async/turns.ts'
import { byteLength, join, type Chunks } from '../../shared/bytes/writer.ts'
import { FRAGMENT_BYTES, type Frame } from './frame.ts'

const SMALL_BYTES = 16 * 1024
/** What a fragment costs beyond its bytes while it waits. */
const FRAGMENT_OVERHEAD = 128

interface Waiting {
  chunks: Chunks
  length: number
  /** How much of it counts as being behind. */
  lag: number
}

interface Drain {
  /** After a close frame nothing more may be written. */
  readonly isOpen: boolean
  /** The kernel has taken more. If that was large, it cannot have done so unless the client is reading. */
  onProgress(isLarge: boolean): void
}

/** Writes to one stream in order. Large messages go a fragment at a time, taking turns with all other work. */
export class SendQueue {
  readonly #stream: Duplex
  readonly #drain: Drain
  #waiting: Waiting[] = []
  #lag = 0
  #isPumping = false

  constructor(stream: Duplex, drain: Drain) {
    this.#stream = stream
    this.#drain = drain
  }

  /** How many bytes the client is behind. */
  get lag(): number {
    return this.#lag
  }

  get isFlushed(): boolean {
    return !this.#isPumping
  }

  /** A first sync is as large as its document, so it does not count as being behind. */
  write(frame: Frame, isFirstSync: boolean): void {
    let length = 0
    for (const chunks of frame) length += byteLength(chunks)
    if (!this.#isPumping && length <= SMALL_BYTES && this.#stream.writableLength <= SMALL_BYTES) {
      return void this.#stream.write(join(frame.length === 1 ? frame[0]! : frame.flat()))
    }
    for (const chunks of frame) {
      const length = byteLength(chunks)
      const lag = FRAGMENT_OVERHEAD + (isFirstSync ? 0 : length)
      this.#waiting.push({ chunks, length, lag })
      this.#lag += lag
    }
    if (!this.#isPumping) void this.#pump()
  }

  discard(): void {
    this.#waiting = []
  }

  async #pump(): Promise<void> {
    this.#isPumping = true
    while (this.#waiting.length > 0) {
      await ownTurn()
      const batch = this.#takeBatch()
      if (batch.length === 0 || !this.#drain.isOpen) break
      await this.#writeAll(batch.flatMap(({ chunks }) => chunks))
      for (const { lag } of batch) this.#lag -= lag
      this.#drain.onProgress(batch[0]!.length >= FRAGMENT_BYTES)
    }
    this.#isPumping = false
  }

  #takeBatch(): Waiting[] {
    let count = 0
    for (let bytes = 0; bytes < FRAGMENT_BYTES && count < this.#waiting.length; count++)
      bytes += this.#waiting[count]!.length
    return this.#waiting.splice(0, count)
  }

  /** Also resolves if the stream fails, which ws then reports. */
  #writeAll(chunks: Chunks): Promise<unknown> {
    return new Promise((resolve) => {
      this.#stream.cork()
      chunks.forEach((chunk, index) => this.#stream.write(chunk, index === chunks.length - 1 ? resolve : undefined))
      this.#stream.uncork()
    })
  }
}
