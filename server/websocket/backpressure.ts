/** What a message costs beyond its bytes while it waits. */
const MESSAGE_OVERHEAD = 1024
const MOST_PENDING_BYTES = 8 * 1024 * 1024
/** Syncs wait for their client, so they have an allowance of their own and never take that of edits. */
const MOST_SYNC_BYTES = 16 * 1024 * 1024

interface Source {
  pause(): void
  resume(): void
}

/** Slows a client down by not reading from it, so that nothing has to be dropped or buffered without bound. */
export class Backpressure {
  readonly #source: Source
  readonly #perSecond: number
  #pendingBytes = 0
  #syncBytes = 0
  #holds = 0
  /** A bucket of one second's messages. It goes below zero for those that were already read. */
  #allowance: number
  #refilledAt = performance.now()
  #rateTimer: NodeJS.Timeout | undefined
  #isPaused = false
  #isClosed = false

  constructor(source: Source, messagesPerSecond: number) {
    this.#source = source
    this.#perSecond = this.#allowance = messagesPerSecond
  }

  get isPaused(): boolean {
    return this.#isPaused
  }

  /** Whether reading has stopped until some pending message is dealt with. */
  get isFull(): boolean {
    return this.#pendingBytes > MOST_PENDING_BYTES || this.#syncBytes > MOST_SYNC_BYTES
  }

  /** For what waits for a later message, and so must not be what stops the reading. */
  hasRoomFor(bytes: number): boolean {
    return this.#pendingBytes + bytes + MESSAGE_OVERHEAD <= MOST_PENDING_BYTES / 2
  }

  /** A message has been read, and is not yet dealt with. */
  begin(bytes: number, isSync = false): void {
    this.#add(bytes + MESSAGE_OVERHEAD, isSync)
    this.count()
  }

  end(bytes: number, isSync = false): void {
    this.#add(-bytes - MESSAGE_OVERHEAD, isSync)
    this.#adjust()
  }

  /** A message counts towards the rate. */
  count(): void {
    this.#spend()
    this.#adjust()
  }

  async pauseDuring<T>(work: Promise<T>): Promise<T> {
    this.#holds++
    this.#adjust()
    try {
      return await work
    } finally {
      this.#holds--
      this.#adjust()
    }
  }

  /** Reads on, since the closing handshake has to get through. */
  close(): void {
    this.#isClosed = true
    clearTimeout(this.#rateTimer)
    this.#adjust()
  }

  #add(bytes: number, isSync: boolean): void {
    if (isSync) this.#syncBytes += bytes
    else this.#pendingBytes += bytes
  }

  #spend(): void {
    const now = performance.now()
    this.#allowance =
      Math.min(this.#allowance + ((now - this.#refilledAt) * this.#perSecond) / 1000, this.#perSecond) - 1
    this.#refilledAt = now
    if (this.#allowance < 0 && !this.#rateTimer && !this.#isClosed) this.#waitForAllowance(1)
  }

  #waitForAllowance(delay: number): void {
    this.#rateTimer = setTimeout(() => {
      const left = this.#refilledAt - (this.#allowance * 1000) / this.#perSecond - performance.now()
      if (left > 0) return this.#waitForAllowance(left)
      this.#rateTimer = undefined
      this.#adjust()
    }, delay)
  }

  #adjust(): void {
    const isBusy = this.isFull || this.#holds > 0 || this.#rateTimer !== undefined
    const shouldPause = isBusy && !this.#isClosed
    if (shouldPause === this.#isPaused) return
    this.#isPaused = shouldPause
    if (shouldPause) this.#source.pause()
    else this.#source.resume()
  }
}
