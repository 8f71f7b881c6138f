import type { Backends } from '../shared/backends.ts'
import { removeExpiredPins } from '../shared/documents/content/pins.ts'
import { EXPIRY_SLACK, expireHistory } from '../shared/documents/history/erase-history.ts'
import { everyListing, roomsIn } from '../shared/documents/listing/every-name.ts'
import { explain, withLog } from '../shared/errors.ts'

const PIN_INTERVAL = 30 * 60_000
const HISTORY_INTERVAL = { shortest: 100, longest: 6 * 3_600_000 }
/** The first sweep comes early, for the sake of processes that do not live long. */
const FIRST_SHARE = 1 / 10

/** Pauses after each room, where it may be given up. */
type Sweep = () => AsyncGenerator<void>

/** Removes what has expired, also from rooms that nobody opens again. It goes by the store, so it outlasts a lost log. */
export class Sweeper {
  readonly #backends: Backends
  readonly #subject: string
  readonly #interval: number
  readonly #steps: Sweep
  #timer: NodeJS.Timeout | undefined
  #sweeping: Promise<void> | undefined
  #isClosed = false

  constructor(backends: Backends, subject: string, interval: number, steps: Sweep) {
    this.#backends = backends
    this.#subject = subject
    this.#interval = interval
    this.#steps = steps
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
      for (const steps = this.#steps(); !this.#isClosed && !(await steps.next()).done;);
    } catch (error) {
      const message = `Expired ${this.#subject} could not be removed, and are tried again`
      this.#backends.logger.warn({ cause: explain(error) }, message)
    }
    this.#sweepIn(this.#interval)
  }
}

export function pinSweeper(backends: Backends, interval = PIN_INTERVAL): Sweeper {
  return new Sweeper(backends, 'pins', interval, async function* () {
    for await (const rooms of roomsIn(backends, 'pins'))
      for (const room of rooms) yield removeExpiredPins(backends, room)
  })
}

/** Gives nothing unless history expires. */
export function historySweeper(backends: Backends): Sweeper | undefined {
  const { log, historyKeep = Infinity } = backends
  if (historyKeep === Infinity) return undefined
  const { shortest, longest } = HISTORY_INTERVAL
  const interval = Math.min(Math.max(historyKeep * EXPIRY_SLACK, shortest), longest)
  const turns = log.sideLog('expiring')
  return new Sweeper(backends, 'parts of history', interval, async function* () {
    // It lists every document, so one worker does it for all. The lock is left to run out.
    if (!(await withLog(turns.lock('history', Math.floor(interval * (1 - FIRST_SHARE)))))) return
    const now = await withLog(log.time('history'))
    for await (const { room, listing } of everyListing(backends)) yield expireHistory(backends, room, listing, now)
  })
}
