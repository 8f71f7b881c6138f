import { once } from 'node:events'
import type { Duplex } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { WebSocket } from 'ws'
import { finishesWithin } from '../../shared/async/deadline.ts'
import { explain, refusalFor, YrelayError } from '../../shared/errors.ts'
import type { Context } from '../context.ts'
import { ReceiveQueue, type FrameReader, type RestOfFrame } from './receive-queue.ts'
import { closeReason, type Frame } from './frame.ts'
import type { Inbox, Recipient } from './inbox.ts'
import { Backpressure, type Source } from './backpressure.ts'
import { SendQueue, type Drain } from './send-queue.ts'
import { Receipts, type Pinged } from './receipts.ts'
import type { LeanWebSocket, WebSocketListener } from './lean-websocket.ts'
import { reportRefusal } from '../report.ts'

const MOST_BYTES_BEHIND = 32 * 1024 * 1024
const LARGEST_GATHERED = 16 * 1024
/** y-websocket 1.5 redials 100 ms after any socket that opened, whatever its close code. */
const SHORTEST_LIFE = 1000
/** It backs off, to this, only when an upgrade is refused. */
const LONGEST_BACK_OFF = 2500
/** A browser answers a ping by itself, sooner than its page answers a message. */
const ANSWER_TIME = 1000
const ADMISSION_TIME = 10_000

export const TICK = 2500
/** Stock clients give up after 30 s without a message. Pings do not count, since a browser hides them. */
const TICKS_UNTIL_KEEP_ALIVE = 8
const TICKS_UNTIL_PING = 12
const TICKS_UNTIL_DEAD = 24

/** One protocol's side of a socket. */
export interface Protocol {
  /** Reads a frame's first message, and returns the rest if it has more. Either may throw, which closes the socket. */
  read(frame: Uint8Array): RestOfFrame | undefined
  keepAlive(): void
  end(): void
}

/** What the sockets of a server share. */
export interface Host {
  readonly context: Context
  readonly inbox: Inbox
  readonly sockets: Set<Connection>
}

/** One WebSocket. ws reads it; messages are written straight to the stream, so that a room can share their frames. */
export class Connection implements WebSocketListener, Recipient, Source, Drain, FrameReader, Pinged {
  readonly backpressure: Backpressure
  readonly #webSocket: LeanWebSocket
  readonly #sendQueue: SendQueue
  readonly #host: Host
  readonly #openedAt = performance.now()
  #protocol: Protocol | undefined
  #receiveQueue: ReceiveQueue | undefined
  #receipts: Receipts | undefined
  #admission: Promise<unknown> | undefined
  #messages = 0
  #ticksSinceSent = 0
  #ticksSinceHeard = 0
  #closeTimer: NodeJS.Timeout | undefined
  #isEnded = false
  /** The connection has closed. The socket ends once what came before that has been read. */
  #isGone = false

  constructor(webSocket: LeanWebSocket, stream: Duplex, host: Host) {
    this.#webSocket = webSocket
    this.#sendQueue = new SendQueue(stream, this)
    this.#host = host
    this.backpressure = new Backpressure(this, host.context.maxUpdatesPerSecond)
    webSocket.connectTo(this, stream)
    host.sockets.add(this)
  }

  get isEnded(): boolean {
    return this.#isEnded
  }

  get isOpen(): boolean {
    return this.#webSocket.readyState === WebSocket.OPEN
  }

  get isFull(): boolean {
    return this.backpressure.isFull
  }

  /** Whether what can be done without should no longer be sent, lest it get the socket closed. */
  get isFarBehind(): boolean {
    return this.#sendQueue.lag > MOST_BYTES_BEHIND / 2
  }

  get isFlushed(): boolean {
    return this.#sendQueue.isFlushed
  }

  set protocol(protocol: Protocol) {
    this.#protocol = protocol
  }

  write(frame: Frame, isFirstSync = false): void {
    if (frame.length === 0 || this.#isEnded || !this.isOpen) return
    if (this.#sendQueue.lag > MOST_BYTES_BEHIND) {
      return this.refuse(new YrelayError('unavailable', `Too slow: over ${MOST_BYTES_BEHIND} bytes behind`))
    }
    this.#ticksSinceSent = 0
    this.#sendQueue.write(frame, isFirstSync)
  }

  /** Resolves when the client has all that was written, or is gone. */
  async untilReceived(): Promise<void> {
    if (!this.#isEnded && !this.#isGone) await (this.#receipts ??= new Receipts(this)).next()
  }

  /** Resolves when the client has had time to answer all that was written, and what it sent has been handled. */
  async untilAnswered(): Promise<void> {
    do {
      await this.untilReceived()
      await sleep(ANSWER_TIME, undefined, { ref: false })
      await this.untilReceived()
      this.#host.inbox.flush()
    } while (!this.#isEnded && (this.backpressure.isPaused || this.#receiveQueue))
  }

  /** A client that sends its edits and leaves, before its access has been judged, expects them to be kept. */
  outlast(admission: Promise<void>): void {
    this.#admission = finishesWithin(ADMISSION_TIME, admission, { keepsAlive: false }).then(() => {
      this.#admission = undefined
      if (this.#isGone) this.#readQueued()
    })
  }

  /** Nothing more is read or sent, and the client is told why. After a refused upgrade, clients go on trying, slowly. */
  refuse(error: unknown, { likeAnUpgrade = false } = {}): void {
    if (this.#isEnded) return
    this.#end()
    reportRefusal(this.#host.context, error)
    if (this.#isGone) return
    const { closeCode, reason } = refusalFor(error)
    const code = likeAnUpgrade && Math.floor(closeCode / 100) === 44 ? closeCode + 100 : closeCode
    const delay = this.#openedAt + (likeAnUpgrade ? LONGEST_BACK_OFF : SHORTEST_LIFE) - performance.now()
    this.#closeTimer = setTimeout(() => this.#webSocket.close(code, closeReason(reason)), Math.max(delay, 0))
  }

  /** Sends the client to another server. Edits that are already on their way are still taken. */
  sendAway(): void {
    if (!this.#isEnded) this.#webSocket.close(1012, 'The server is shutting down')
  }

  terminate(): void {
    if (this.#isGone) this.#end()
    else this.#webSocket.terminate()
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

  onPong(answered: number): void {
    this.#receipts?.onPong(answered)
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
    clearTimeout(this.#closeTimer)
    this.#isGone = true
    this.onPong(Infinity)
    this.#readQueued()
  }

  onAlive(): void {
    this.#ticksSinceHeard = 0
  }

  onProgress(isLarge: boolean): void {
    if (isLarge || this.backpressure.isPaused) this.onAlive()
  }

  /** Called every `TICK` milliseconds. */
  tick(): void {
    if (++this.#ticksSinceSent >= TICKS_UNTIL_KEEP_ALIVE && !this.#isEnded) this.#protocol?.keepAlive()
    // A client that is not being read can show that it is alive only by taking what it is sent.
    if (this.#isGone || (this.backpressure.isPaused && this.isFlushed)) return
    if (++this.#ticksSinceHeard === TICKS_UNTIL_PING) this.#webSocket.ping()
    if (this.#ticksSinceHeard === TICKS_UNTIL_DEAD) this.terminate()
  }

  handle(message: Buffer, isBinary: boolean): void {
    if (this.backpressure.isPaused || this.#receiveQueue)
      return (this.#receiveQueue ??= new ReceiveQueue(this)).add(message, isBinary)
    const rest = this.read(message, isBinary)
    if (!rest) return
    this.#receiveQueue = new ReceiveQueue(this, rest)
    this.#readQueued()
  }

  read(frame: Buffer, isBinary: boolean): RestOfFrame | undefined {
    if (this.#isEnded) return undefined
    try {
      if (!isBinary) throw new YrelayError('invalid-message', 'Invalid message: it is text, and must be binary')
      return this.#protocol?.read(frame)
    } catch (error) {
      this.refuse(error)
      return undefined
    }
  }

  pause(): void {
    this.#webSocket.pause()
    this.#receipts?.restartClock()
  }

  /** In a later tick, since the backpressure may have been woken in the middle of a message. */
  resume(): void {
    queueMicrotask(() => {
      this.#readQueued()
      if (!this.backpressure.isPaused) this.#webSocket.resume()
    })
  }

  #readQueued(): void {
    if (this.#receiveQueue?.work({ isGone: this.#isGone })) this.#receiveQueue = undefined
    if (this.#isGone && !this.#receiveQueue && !this.#admission) this.#end()
  }

  #end(): void {
    if (this.#isGone) this.#host.sockets.delete(this)
    if (this.#isEnded) return
    this.#isEnded = true
    this.backpressure.close()
    this.#sendQueue.discard()
    this.onPong(Infinity)
    this.#protocol?.end()
  }
}
