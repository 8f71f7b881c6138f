import { backoff } from './retry.ts'

const LONGEST_DELAY = 5000

/** Does some work in the background, soon after it is asked for, and again until it succeeds. */
export class Retrier {
  readonly #work: () => Promise<void>
  readonly #onFirstFailure: (error: unknown) => void
  #timer: NodeJS.Timeout | undefined
  #failures = 0
  #isClosed = false

  constructor(work: () => Promise<void>, onFirstFailure: (error: unknown) => void) {
    this.#work = work
    this.#onFirstFailure = onFirstFailure
  }

  request(): void {
    if (this.#timer || this.#isClosed) return
    this.#timer = setTimeout(() => void this.#run(), this.#failures === 0 ? 0 : backoff(this.#failures, LONGEST_DELAY))
  }

  close(): void {
    this.#isClosed = true
    clearTimeout(this.#timer)
  }

  async #run(): Promise<void> {
    this.#timer = undefined
    try {
      await this.#work()
      this.#failures = 0
    } catch (error) {
      if (this.#failures++ === 0 && !this.#isClosed) this.#onFirstFailure(error)
      this.request()
    }
  }
}
