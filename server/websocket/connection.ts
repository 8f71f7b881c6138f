import { once } from 'node:events'
import type { Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { WebSocket } from 'ws'
import { finishesWithin } from '../../shared/async/deadline.ts'
import { explain, refusalFor, YrelayError } from '../../shared/errors.ts'
import type { Caller } from '../caller.ts'
import { reportRefusal, type Reporter } from '../report.ts'
import { Backpressure } from './backpressure.ts'
import { closeReason, type Frame } from './frame.ts'
import type { LeanWebSocket } from './lean-websocket.ts'
import { Receipts } from './receipts.ts'
import { ReceiveQueue, type RestOfFrame } from './receive-queue.ts'
import { SendQueue } from './send-queue.ts'

const MOST_BYTES_BEHIND = 32 * 1024 * 1024
/** Some clients redial 100 ms after any socket that opened, whatever its close code. */
const SHORTEST_LIFE = 1000
/** A browser answers a ping by itself, sooner than its page answers a message. */
const ANSWER_TIME = 1000
const ADMISSION_TIME = 10_000

export const TICK = 2500
/** Stock clients give up after 30 s without a message. Pings do not count, since a browser hides them. */
const TICKS_UNTIL_KEEP_ALIVE = 8
const TICKS_UNTIL_PING = 12
const TICKS_UNTIL_DEAD = 24

/** What reads a connection's messages. */
export interface Protocol {
  /** Reads a frame's first message, and returns the rest if it has more. Either may throw, which closes the socket. */
  read(frame: Uint8Array): RestOfFrame | undefined
  keepAlive(): void
  end(): void
}

export interface ConnectionOptions extends Reporter {
  maxMessageBytes: number
  maxUpdatesPerSecond: number
  onGone(connection: Connection): void
}

/** One WebSocket. ws reads it; messages are written straight to the stream, so that a room can share their frames. */
export class Connection {
  /** Whom the log names if the socket is refused. */
  caller: Caller
  readonly stream: Socket
  readonly backpressure: Backpressure
  readonly #webSocket: LeanWebSocket
  readonly #sendQueue: SendQueue
  readonly #options: ConnectionOptions
  readonly #openedAt = performance.now()
  #protocol: Protocol | undefined
  #receiveQueue: ReceiveQueue | undefined
  #receipts: Receipts | undefined
  #admission: Promise<unknown> | undefined
  #bytesRead = 0
  #ticksSinceSent = 0
  #ticksSinceHeard = 0
  #closeTimer: NodeJS.Timeout | undefined
  #isEnded = false
  /** The socket has closed. The connection ends once what came before that has been read. */
  #isGone = false

  constructor(webSocket: LeanWebSocket, stream: Socket, caller: Caller, options: ConnectionOptions) {
    this.caller = caller
    this.#webSocket = webSocket
    this.stream = stream
    this.#sendQueue = new SendQueue(stream, this)
    this.#options = options
    this.backpressure = new Backpressure(this, options.maxUpdatesPerSecond)
    webSocket.listener = this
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
    } while (!this.#isEnded && (this.backpressure.isPaused || this.#receiveQueue))
  }

  /** A client that sends its edits and leaves, before its access has been judged, expects them to be kept. */
  outlast(admission: Promise<void>): void {
    this.#admission = finishesWithin(ADMISSION_TIME, admission, { keepsAlive: false }).then(() => {
      this.#admission = undefined
      if (this.#isGone) this.#readQueued()
    })
  }

  /** Nothing more is read or sent, and the client is told why, but not before the connection is `shortestLife` old. */
  refuse(
    error: unknown,
    { code = refusalFor(error).closeCode, shortestLife = SHORTEST_LIFE, caller = this.caller } = {},
  ): void {
    if (this.#isEnded) return
    this.#end()
    reportRefusal(this.#options, error, caller)
    if (this.#isGone) return
    const reason = closeReason(refusalFor(error).reason)
    const delay = Math.max(this.#openedAt + shortestLife - performance.now(), 0)
    this.#closeTimer = setTimeout(() => this.#webSocket.close(code, reason), delay)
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
    this.#ticksSinceHeard = 0
    if (this.backpressure.isPaused || this.#receiveQueue) {
      return (this.#receiveQueue ??= new ReceiveQueue(this)).add(message, isBinary)
    }
    const rest = this.read(message, isBinary)
    if (!rest) return
    this.#receiveQueue = new ReceiveQueue(this, rest)
    this.#readQueued()
  }

  onPong(answered: number): void {
    this.#ticksSinceHeard = 0
    this.#receipts?.onPong(answered)
  }

  onOversize(): void {
    const { maxMessageBytes } = this.#options
    this.refuse(new YrelayError('too-large', `A message is over MAX_MESSAGE_BYTES, ${maxMessageBytes}`))
  }

  onError(error: Error): void {
    this.#options.logger.debug({ cause: explain(error) }, 'A socket failed')
  }

  onClose(): void {
    clearTimeout(this.#closeTimer)
    this.#isGone = true
    this.onPong(Infinity)
    this.#readQueued()
  }

  onProgress(isLarge: boolean): void {
    if (isLarge || this.backpressure.isPaused) this.#ticksSinceHeard = 0
  }

  /** Called every `TICK` milliseconds. */
  tick(): void {
    if (++this.#ticksSinceSent >= TICKS_UNTIL_KEEP_ALIVE && !this.#isEnded) this.#protocol?.keepAlive()
    // Even a part of a message shows that the client is alive. A stream that is no TCP socket has no count.
    if (this.stream.bytesRead !== this.#bytesRead) this.#ticksSinceHeard = 0
    this.#bytesRead = this.stream.bytesRead
    // A client that is not being read can show that it is alive only by taking what it is sent.
    if (this.#isGone || (this.backpressure.isPaused && this.isFlushed)) return
    if (++this.#ticksSinceHeard === TICKS_UNTIL_PING) this.#webSocket.ping()
    if (this.#ticksSinceHeard === TICKS_UNTIL_DEAD) this.terminate()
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
    if (this.#isGone) this.#options.onGone(this)
    if (this.#isEnded) return
    this.#isEnded = true
    this.backpressure.close()
    this.#sendQueue.discard()
    this.onPong(Infinity)
    this.#protocol?.end()
  }
}
