const WINDOW = 100
const BUSY_MESSAGES_PER_WINDOW = 25
const GATHER_TIME = 12

export interface Recipient {
  handle(message: Buffer, isBinary: boolean): void
}

/**
 * On a busy server, gathers the messages of a few milliseconds and hands them on together.
 * Waking this process, Redis and every other server costs several times what a keystroke does, and so they share it.
 */
export class Inbox {
  #waiting: [Recipient, Buffer, boolean][] = []
  #timer: NodeJS.Timeout | undefined
  #window = 0
  #inThisWindow = 0
  #isBusy = false

  add(recipient: Recipient, message: Buffer, isBinary: boolean): void {
    if (!this.#timer) {
      const now = Date.now()
      this.#enterWindow(Math.floor(now / WINDOW))
      // By the clock, so that all servers hand on at the same moments.
      if (this.#isBusy) this.#timer = setTimeout(this.flush, GATHER_TIME - (now % GATHER_TIME))
    }
    this.#inThisWindow++
    if (this.#timer) this.#waiting.push([recipient, message, isBinary])
    else recipient.handle(message, isBinary)
  }

  readonly flush = (): void => {
    clearTimeout(this.#timer)
    this.#timer = undefined
    for (const [recipient, message, isBinary] of this.#waiting.splice(0)) recipient.handle(message, isBinary)
  }

  #enterWindow(window: number): void {
    if (window === this.#window) return
    this.#isBusy = this.#inThisWindow / Math.abs(window - this.#window) >= BUSY_MESSAGES_PER_WINDOW
    this.#window = window
    this.#inThisWindow = 0
  }
}
