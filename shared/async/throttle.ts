/** Runs `work` at once after a pause, and otherwise at most once in each interval. */
export class Throttle {
  readonly #work: () => void
  #lastRun = -Infinity
  #timer: NodeJS.Timeout | undefined

  constructor(work: () => void) {
    this.#work = work
  }

  request(interval: number): void {
    if (this.#timer) return
    const wait = this.#lastRun + interval - performance.now()
    if (wait > 0) this.#timer = setTimeout(() => this.#run(), wait)
    else this.#run()
  }

  /** Does now what was put off, if anything. */
  flush(): void {
    if (this.#timer) this.#run()
  }

  #run(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
    this.#lastRun = performance.now()
    this.#work()
  }
}
