/** Runs an asynchronous step whenever it is asked to, never two at once. Requests that come during a step share the next one. */
export class StepRunner {
  readonly #step: () => Promise<void>
  readonly #onFailure: (cause: unknown) => void
  #running: Promise<void> | undefined
  #isRequested = false
  #isStopped = false

  constructor(step: () => Promise<void>, onFailure: (cause: unknown) => void) {
    this.#step = step
    this.#onFailure = onFailure
  }

  get isStopped(): boolean {
    return this.#isStopped
  }

  readonly request = (): void => {
    this.#isRequested = true
    // Not at once, since requests come from within transactions.
    this.#running ??= Promise.resolve().then(() => this.#run())
  }

  async untilIdle(): Promise<void> {
    while (this.#running) await this.#running
  }

  stop(): void {
    this.#isStopped = true
  }

  async #run(): Promise<void> {
    while (this.#isRequested && !this.#isStopped) {
      this.#isRequested = false
      await this.#step().catch(this.#onFailure)
    }
    this.#running = undefined
  }
}
