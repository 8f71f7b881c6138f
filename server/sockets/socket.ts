import { once } from 'node:events'
import type { Duplex } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { WebSocket } from 'ws'
import { explain, refusalFor, YrelayError } from '../../shared/errors.ts'
import type { Context } from '../context.ts'
import { closeReason, ping, type Frame } from './frame.ts'
import type { Inbox, Recipient } from './inbox.ts'
import { Intake, type Source } from './intake.ts'
import { Outlet, type Drain } from './outlet.ts'
import type { Wire, Wired } from './wire.ts'
import { reportRefusal } from '../report.ts'

const MOST_BYTES_BEHIND = 32 * 1024 * 1024
const LARGEST_GATHERED = 16 * 1024
/** y-websocket 1.5 redials 100 ms after any socket that opened, whatever its close code. */
const SHORTEST_LIFE = 1000
/** A browser answers a ping by itself, sooner than its page answers a message. */
const ANSWER_TIME = 1000

export const TICK = 2500
/** Stock clients give up after 30 s without a message. Pings do not count, since a browser hides them. */
const TICKS_UNTIL_KEEP_ALIVE = 8
const TICKS_UNTIL_PING = 12
const TICKS_UNTIL_DEAD = 24

/** One protocol's side of a socket. */
export interface Conversation {
  /** May throw, which closes the socket with that error. */
  read(message: Uint8Array): void
  keepAlive(): void
  end(): void
}

/** What the sockets of a server share. */
export interface Host {
  readonly context: Context
  readonly inbox: Inbox
  readonly sockets: Set<Socket>
}

/** One WebSocket. ws reads it; messages are written straight to the stream, so that a room can share their frames. */
export class Socket implements Wired, Recipient, Source, Drain {
  readonly intake: Intake
  readonly #webSocket: Wire
  readonly #outlet: Outlet
  readonly #host: Host
  readonly #openedAt = performance.now()
  #conversation: Conversation | undefined
  /** What had already been read when the intake paused. */
  #held: [Buffer, boolean][] | undefined
  #messages = 0
  #pings = 0
  #awaitedPongs: { ping: number; resolve: () => void }[] = []
  #ticksSinceSent = 0
  #ticksSinceHeard = 0
  #closeTimer: NodeJS.Timeout | undefined
  #isEnded = false

  constructor(webSocket: Wire, stream: Duplex, host: Host) {
    this.#webSocket = webSocket
    this.#outlet = new Outlet(stream, this)
    this.#host = host
    this.intake = new Intake(this, host.context.maxUpdatesPerSecond)
    webSocket.connectTo(this, stream)
    host.sockets.add(this)
  }

  get isEnded(): boolean {
    return this.#isEnded
  }

  get isOpen(): boolean {
    return this.#webSocket.readyState === WebSocket.OPEN
  }

  set conversation(conversation: Conversation) {
    this.#conversation = conversation
  }

  write(frame: Frame, isFirstSync = false): void {
    if (frame.length === 0 || this.#isEnded || !this.isOpen) return
    if (this.#outlet.lag > MOST_BYTES_BEHIND) {
      return this.refuse(new YrelayError('unavailable', `Too slow: over ${MOST_BYTES_BEHIND} bytes behind`))
    }
    this.#ticksSinceSent = 0
    this.#outlet.write(frame, isFirstSync)
  }

  /** Resolves when the client has all that was written, or is gone. Buffers on the way would fool a write's callback. */
  async untilReceived(): Promise<void> {
    if (this.#isEnded) return
    const received = new Promise<void>((resolve) => this.#awaitedPongs.push({ ping: ++this.#pings, resolve }))
    this.write(ping(String(this.#pings)))
    await received
  }

  /** Resolves when the client has had time to answer all that was written, and what it sent has been handled. */
  async untilAnswered(): Promise<void> {
    do {
      await this.untilReceived()
      await sleep(ANSWER_TIME, undefined, { ref: false })
      await this.untilReceived()
      this.#host.inbox.flush()
    } while (!this.#isEnded && (this.intake.isPaused || this.#held))
  }

  /** Nothing more is read or sent, and the client is told why. */
  refuse(error: unknown): void {
    if (this.#isEnded) return
    this.#end()
    reportRefusal(this.#host.context, error)
    const { closeCode, reason } = refusalFor(error)
    const delay = this.#openedAt + SHORTEST_LIFE - performance.now()
    this.#closeTimer = setTimeout(() => this.#webSocket.close(closeCode, closeReason(reason)), Math.max(delay, 0))
  }

  /** Sends the client to another server. Edits that are already on their way are still taken. */
  sendAway(): void {
    if (!this.#isEnded) this.#webSocket.close(1012, 'The server is shutting down')
  }

  terminate(): void {
    this.#webSocket.terminate()
  }

  async untilClosed(): Promise<void> {
    await once(this.#webSocket, 'close')
  }

  onMessage(message: Buffer, isBinary: boolean): void {
    const { inbox } = this.#host
    inbox.add(this, message, isBinary)
    // The first message of a socket may lift its limits, and a large one gains nothing by waiting.
    if (this.#messages++ === 0 || message.length > LARGEST_GATHERED) inbox.flush()
  }

  /** A client may answer only the last of several pings. */
  onPong(answered: number): void {
    while ((this.#awaitedPongs[0]?.ping ?? NaN) <= answered) this.#awaitedPongs.shift()?.resolve()
  }

  onOversize(): void {
    const { maxMessageBytes } = this.#host.context
    this.refuse(new YrelayError('too-large', `A message is over MAX_MESSAGE_BYTES, ${maxMessageBytes}`))
  }

  onError(error: Error): void {
    this.#host.context.logger.debug({ cause: explain(error) }, 'A socket failed')
  }

  onClose(): void {
    this.#host.inbox.flush()
    for (const [message, isBinary] of this.#held?.splice(0) ?? []) this.#receive(message, isBinary)
    clearTimeout(this.#closeTimer)
    this.#end()
    this.#host.sockets.delete(this)
  }

  onAlive(): void {
    this.#ticksSinceHeard = 0
  }

  /** Called every `TICK` milliseconds. */
  tick(): void {
    if (++this.#ticksSinceSent >= TICKS_UNTIL_KEEP_ALIVE && !this.#isEnded) this.#conversation?.keepAlive()
    if (this.intake.isPaused) return
    if (++this.#ticksSinceHeard === TICKS_UNTIL_PING) this.#webSocket.ping()
    if (this.#ticksSinceHeard === TICKS_UNTIL_DEAD) this.terminate()
  }

  handle(message: Buffer, isBinary: boolean): void {
    if (this.intake.isPaused || this.#held) (this.#held ??= []).push([message, isBinary])
    else this.#receive(message, isBinary)
  }

  pause(): void {
    this.#webSocket.pause()
  }

  /** In a later tick, since the intake may have been woken in the middle of a message. */
  resume(): void {
    queueMicrotask(() => {
      const held = this.#held ?? []
      let count = 0
      while (count < held.length && !this.intake.isPaused) this.#receive(...held[count++]!)
      this.#held = count < held.length ? held.slice(count) : undefined
      if (!this.intake.isPaused) this.#webSocket.resume()
    })
  }

  #receive(message: Buffer, isBinary: boolean): void {
    if (this.#isEnded) return
    try {
      if (!isBinary) throw new YrelayError('invalid-message', 'Invalid message: it is text, and must be binary')
      this.#conversation?.read(message)
    } catch (error) {
      this.refuse(error)
    }
  }

  #end(): void {
    if (this.#isEnded) return
    this.#isEnded = true
    this.intake.close()
    this.#outlet.discard()
    this.onPong(Infinity)
    this.#conversation?.end()
  }
}
