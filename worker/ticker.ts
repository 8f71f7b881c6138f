/** One timer for all of a worker's loops. They then look for work at the same moment, which a log can answer as one. */
export class Ticker {
  readonly interval: number
  readonly #timer: NodeJS.Timeout
  #next: Promise<void> | undefined
  #resolve: (() => void) | undefined

  constructor(interval: number) {
    this.interval = interval
    this.#timer = setInterval(() => this.#tick(), interval)
  }

  get next(): Promise<void> {
    return (this.#next ??= new Promise((resolve) => (this.#resolve = resolve)))
  }

  /** Ticks one last time. */
  close(): void {
    clearInterval(this.#timer)
    this.#tick()
  }

  #tick(): void {
    this.#resolve?.()
    this.#next = undefined
  }
}
