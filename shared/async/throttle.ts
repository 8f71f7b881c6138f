/** What may be used at once after a pause, in milliseconds. */
const BURST = 50

/**
 * Bounds how often something is done, and delays it only while it is asked for more often than that.
 * `work` returns the time that it is charged, in milliseconds. Requests that are made together share one run.
 */
export class Throttle {
  readonly #work: () => number
  readonly #soon: (run: () => void) => void
  #paidUntil = -Infinity
  #isRequested = false
  #timer: NodeJS.Timeout | undefined

  constructor(work: () => number, soon: (run: () => void) => void) {
    this.#work = work
    this.#soon = soon
  }

  request(): void {
    if (this.#isRequested) return
    this.#isRequested = true
    const wait = this.#paidUntil - performance.now()
    if (wait > 0) this.#timer = setTimeout(this.flush, wait)
    else this.#soon(this.flush)
  }

  /** Does now what was requested, if anything. */
  readonly flush = (): void => {
    if (!this.#isRequested) return
    this.#isRequested = false
    clearTimeout(this.#timer)
    // A run that is forced early forgives what was owed, so that no wait is longer than one charge.
    const now = performance.now()
    this.#paidUntil = Math.min(Math.max(this.#paidUntil, now - BURST), now) + this.#work()
  }
}
