import type { IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { WebSocketServer, type ServerOptions } from 'ws'
import { finishesWithin } from '../../shared/async/deadline.ts'
import { explain, YrelayError } from '../../shared/errors.ts'
import { askForGrant, type VisitorGrant, type Visitor } from '../auth/access.ts'
import type { Context } from '../context.ts'
import { greet } from './detect.ts'
import type { Room } from '../rooms/room.ts'
import type { Rooms } from '../rooms/rooms.ts'
import { refuseUpgrade } from '../websocket/refuse-upgrade.ts'
import { readHandshake, selectProtocol, type Handshake } from './handshake.ts'
import { Inbox } from '../websocket/inbox.ts'
import { Admission } from './admission.ts'
import { reportRefusal } from '../report.ts'
import { Connection, TICK, type Host } from '../websocket/connection.ts'
import { LeanWebSocket } from '../websocket/lean-websocket.ts'

/** Clients are sent away over this long at most, so that the other servers do not get them all at once. */
const SPREAD_TIME = 3000
const SPREAD_STEP = 20
const GOODBYE_TIME = 1500
const CLOSE_TIMEOUT = 10_000

/** Turns HTTP upgrades into sockets, and keeps track of those. */
export class Gateway {
  readonly #context: Context
  readonly #rooms: Rooms
  readonly #server: WebSocketServer
  readonly #sockets = new Set<Connection>()
  readonly #host: Host
  readonly #ticking = setInterval(() => this.#tick(), TICK)
  #isClosing = false

  constructor(context: Context, rooms: Rooms) {
    this.#context = context
    this.#rooms = rooms
    this.#host = { context, inbox: new Inbox(), sockets: this.#sockets }
    context.metrics.watch('connections', () => this.#sockets.size)
    this.#server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      // Compression would make each socket's frames its own, and ws's writes asynchronous.
      perMessageDeflate: false,
      maxPayload: context.maxMessageBytes,
      handleProtocols: selectProtocol,
      WebSocket: LeanWebSocket,
      closeTimeout: CLOSE_TIMEOUT,
    } as ServerOptions)
  }

  get isClosing(): boolean {
    return this.#isClosing
  }

  async upgrade(request: IncomingMessage, stream: Duplex, head: Buffer, target: string): Promise<void> {
    stream.on('error', this.#reportLoss)
    try {
      this.#checkOpen()
      this.#context.origins.check(request)
      const handshake = readHandshake(request, target)
      const judged = { ...(await this.#judge(request, handshake)), judgedAt: Date.now() }
      if (judged.grant && handshake.isYWebsocket) await this.#preload(handshake.room, stream)
      this.#checkOpen()
      const upgrade = { stream, request, handshake, ...judged }
      this.#server.handleUpgrade(request, stream, head, (webSocket) => {
        const connection = new Connection(webSocket as LeanWebSocket, stream, this.#host)
        greet(new Admission({ connection, ...upgrade }, { context: this.#context, rooms: this.#rooms }))
      })
    } catch (error) {
      reportRefusal(this.#context, error)
      refuseUpgrade(stream, error)
    }
  }

  async close(): Promise<void> {
    this.#isClosing = true
    clearInterval(this.#ticking)
    const sockets = [...this.#sockets]
    const perStep = Math.ceil(sockets.length / (SPREAD_TIME / SPREAD_STEP))
    while (sockets.length > 0) {
      for (const connection of sockets.splice(0, perStep)) connection.sendAway()
      if (sockets.length > 0) await sleep(SPREAD_STEP)
    }
    const closes = Array.from(this.#sockets, (connection) => connection.untilClosed())
    await finishesWithin(GOODBYE_TIME, Promise.allSettled(closes))
    for (const connection of this.#sockets) connection.terminate()
  }

  /**
   * A token is judged before the upgrade, because only a refusal there makes old clients back off.
   * The path is judged there only if it is known to be a room, or nobody has to be asked.
   */
  async #judge(request: IncomingMessage, handshake: Handshake): Promise<{ visitor?: Visitor; grant?: VisitorGrant }> {
    const { room, token, isYWebsocket } = handshake
    const { authorizer } = this.#context
    if (token === undefined && !authorizer.isOpen) return {}
    const visitor = await authorizer.identify(token, request)
    const judgesPath = room !== '' && (isYWebsocket || authorizer.isOpen)
    return { visitor, grant: judgesPath ? await askForGrant(visitor, room) : undefined }
  }

  /** Throws for a deleted document, or an outage. The load is the one that the client is about to need. */
  async #preload(name: string, stream: Duplex): Promise<void> {
    const room = this.#rooms.acquire(name)
    try {
      if (room.document.size === undefined) await room.document.read()
    } finally {
      this.#releaseWith(stream, room)
    }
  }

  #releaseWith(stream: Duplex, room: Room): void {
    if (stream.destroyed) this.#rooms.release(room)
    else stream.on('close', () => this.#rooms.release(room))
  }

  #checkOpen(): void {
    if (this.#isClosing) throw new YrelayError('shutting-down', 'The server is shutting down')
  }

  #tick(): void {
    for (const connection of this.#sockets) connection.tick()
  }

  readonly #reportLoss = (error: Error): void => {
    this.#context.logger.debug({ cause: explain(error) }, 'A connection was lost')
  }
}
