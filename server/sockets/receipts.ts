import { ping, type Frame } from './frame.ts'

const BLOCKED_TIME = 250

export interface Pinged {
  write(frame: Frame): void
  /** Whether reading has stopped until pending work is done, which may be the very work that waits here. */
  readonly isFull: boolean
  /** Whether the kernel has taken all that was written. */
  readonly isFlushed: boolean
}

/** Finds out by a ping when a client has received what was written. Buffers on the way would fool a write's callback. */
export class Receipts {
  readonly #socket: Pinged
  readonly #awaited: { ping: number; resolve: () => void }[] = []
  #pings = 0
  #blockedTimer: NodeJS.Timeout | undefined

  constructor(socket: Pinged) {
    this.#socket = socket
  }

  next(): Promise<void> {
    const received = new Promise<void>((resolve) => this.#awaited.push({ ping: ++this.#pings, resolve }))
    this.#socket.write(ping(String(this.#pings)))
    this.#watchForBlock()
    return received
  }

  /** A client may answer only the last of several pings. */
  onPong(answered: number): void {
    while ((this.#awaited[0]?.ping ?? NaN) <= answered) this.#awaited.shift()?.resolve()
  }

  /** For the moment at which reading stops. Until then a pong could have been read. */
  restartClock(): void {
    clearTimeout(this.#blockedTimer)
    this.#blockedTimer = undefined
    this.#watchForBlock()
  }

  /** A pong that is behind messages for which there is no room cannot be read, so the kernel's word has to do. */
  #watchForBlock(): void {
    if (this.#blockedTimer || this.#awaited.length === 0) return
    const pings = this.#pings
    this.#blockedTimer = setTimeout(() => {
      this.#blockedTimer = undefined
      if (this.#socket.isFull && this.#socket.isFlushed) this.onPong(pings)
      this.#watchForBlock()
    }, BLOCKED_TIME).unref()
  }
}
