import type { Backends } from '../shared/backends.ts'
import { roomsIn } from '../shared/documents/every-name.ts'
import { removeExpiredPins } from '../shared/documents/pins.ts'
import { explain } from '../shared/errors.ts'

const INTERVAL = 30 * 60_000
/** The first sweep comes early, for the sake of processes that do not live long. */
const FIRST_SHARE = 1 / 10

/** Removes expired pins, also from rooms that nobody opens again. It goes by the store, so it outlasts a lost log. */
export class PinSweeper {
  readonly #backends: Backends
  readonly #interval: number
  #timer: NodeJS.Timeout | undefined
  #sweeping: Promise<void> | undefined
  #isClosed = false

  constructor(backends: Backends, interval = INTERVAL) {
    this.#backends = backends
    this.#interval = interval
    this.#sweepIn(interval * FIRST_SHARE)
  }

  async close(): Promise<void> {
    this.#isClosed = true
    clearTimeout(this.#timer)
    await this.#sweeping
  }

  #sweepIn(delay: number): void {
    if (!this.#isClosed) this.#timer = setTimeout(() => void (this.#sweeping = this.#sweep()), delay).unref()
  }

  async #sweep(): Promise<void> {
    try {
      for await (const rooms of roomsIn(this.#backends, 'pins')) {
        for (const room of rooms) {
          if (this.#isClosed) return
          await removeExpiredPins(this.#backends, room)
        }
      }
    } catch (error) {
      this.#backends.logger.warn({ cause: explain(error) }, 'Expired pins could not be removed, and are tried again')
    }
    this.#sweepIn(this.#interval)
  }
}
