import { ping, type Frame } from './frame.ts'

const BLOCKED_TIME = 250
/** A ws client drops its connection once 60 pongs wait to be written, as they do while it is not being read. */
const MOST_UNANSWERED = 16

interface Pinged {
  write(frame: Frame): void
  /** Whether reading has stopped until pending work is done, which may be the very work that waits here. */
  readonly isFull: boolean
  /** Whether the kernel has taken all that was written. */
  readonly isFlushed: boolean
}

/** Finds out by a ping when a client has received what was written. Buffers on the way would fool a write's callback. */
export class Receipts {
  readonly #connection: Pinged
  readonly #awaited: { ping: number; resolve: () => void }[] = []
  #unanswered: number[] = []
  #pings = 0
  #blockedTimer: NodeJS.Timeout | undefined

  constructor(connection: Pinged) {
    this.#connection = connection
  }

  next(): Promise<void> {
    const received = new Promise<void>((resolve) => this.#awaited.push({ ping: ++this.#pings, resolve }))
    this.#ping()
    this.#watchForBlock()
    return received
  }

  /** A client may answer only the last of several pings. */
  onPong(answered: number): void {
    if (Number.isNaN(answered)) return
    this.#unanswered = this.#unanswered.filter((sent) => sent > answered)
    this.#release(answered)
    if (this.#awaited.length > 0 && this.#unanswered.at(-1) !== this.#pings) this.#ping()
  }

  /** For the moment at which reading stops. Until then a pong could have been read. */
  restartClock(): void {
    clearTimeout(this.#blockedTimer)
    this.#blockedTimer = undefined
    this.#watchForBlock()
  }

  /** Waits that get no ping now share one later. */
  #ping(): void {
    if (this.#unanswered.length >= MOST_UNANSWERED) return
    this.#unanswered.push(this.#pings)
    this.#connection.write(ping(String(this.#pings)))
  }

  #release(upTo: number): void {
    while ((this.#awaited[0]?.ping ?? NaN) <= upTo) this.#awaited.shift()?.resolve()
  }

  /** A full connection reads nothing, so no pong can come. It is then enough that the kernel has taken the bytes. */
  #watchForBlock(): void {
    if (this.#blockedTimer || this.#awaited.length === 0) return
    const pings = this.#pings
    this.#blockedTimer = setTimeout(() => {
      this.#blockedTimer = undefined
      if (this.#connection.isFull && this.#connection.isFlushed) this.#release(pings)
      this.#watchForBlock()
    }, BLOCKED_TIME).unref()
  }
}
