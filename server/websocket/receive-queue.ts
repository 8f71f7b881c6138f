import { ownTurn } from '../../shared/async/turns.ts'
import type { Backpressure } from './backpressure.ts'

const TURN_TIME = 2

/** Each step reads one more message of a frame. */
export type RestOfFrame = Iterator<void, void>

interface FrameReader {
  readonly backpressure: Backpressure
  readonly isEnded: boolean
  /** Reads the frame's first message. */
  read(frame: Buffer, isBinary: boolean): RestOfFrame | undefined
  refuse(error: unknown): void
}

/** What has come from a client and is not yet read: the rest of a frame, and the frames that came during a pause. */
export class ReceiveQueue {
  readonly #reader: FrameReader
  #rest: RestOfFrame | undefined
  #frames: [Buffer, boolean][] = []

  constructor(reader: FrameReader, rest?: RestOfFrame) {
    this.#reader = reader
    this.#rest = rest
  }

  add(frame: Buffer, isBinary: boolean): void {
    this.#frames.push([frame, isBinary])
  }

  /**
   * Reads until the connection is paused, and returns true if nothing is left.
   * Once the client is gone only the rest of a frame still waits, since that alone can be any number of messages.
   */
  work({ isGone }: { isGone: boolean }): boolean {
    const { backpressure } = this.#reader
    const endOfTurn = performance.now() + TURN_TIME
    let count = 0
    while (!this.#reader.isEnded) {
      if (this.#rest) {
        if (backpressure.isPaused) break
        this.#step(this.#rest)
        if (this.#rest && performance.now() > endOfTurn) void backpressure.pauseDuring(ownTurn())
      } else {
        if (count === this.#frames.length || (backpressure.isPaused && !isGone)) break
        this.#rest = this.#reader.read(...this.#frames[count++]!)
      }
    }
    if (count > 0) this.#frames = this.#frames.slice(count)
    return this.#reader.isEnded || (!this.#rest && this.#frames.length === 0)
  }

  #step(rest: RestOfFrame): void {
    try {
      if (rest.next().done) this.#rest = undefined
    } catch (error) {
      this.#reader.refuse(error)
    }
  }
}
