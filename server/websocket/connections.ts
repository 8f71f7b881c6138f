import type { IncomingMessage } from 'node:http'
import type { Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { WebSocketServer, type ServerOptions } from 'ws'
import { finishesWithin } from '../../shared/async/deadline.ts'
import type { Caller } from '../caller.ts'
import { Connection, TICK, type ConnectionOptions } from './connection.ts'
import { LeanWebSocket } from './lean-websocket.ts'

/** Clients are sent away over this long at most, so that the other servers do not get them all at once. */
const SPREAD_TIME = 3000
const SPREAD_STEP = 20
const GOODBYE_TIME = 1500
const CLOSE_TIMEOUT = 10_000

/** All of a server's connections. */
export class Connections {
  readonly #options: ConnectionOptions
  readonly #server: WebSocketServer
  readonly #open = new Set<Connection>()
  readonly #ticking = setInterval(() => this.#open.forEach((connection) => connection.tick()), TICK)

  constructor(options: Omit<ConnectionOptions, 'onGone'>, selectSubprotocol: ServerOptions['handleProtocols']) {
    this.#options = { ...options, onGone: (connection) => this.#open.delete(connection) }
    options.metrics.watch('connections', () => this.#open.size)
    this.#server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      // Compression would make each socket's frames its own, and ws's writes asynchronous.
      perMessageDeflate: false,
      maxPayload: options.maxMessageBytes,
      handleProtocols: selectSubprotocol,
      WebSocket: LeanWebSocket,
      closeTimeout: CLOSE_TIMEOUT,
    } as ServerOptions)
  }

  /** Completes an upgrade. `onOpen` is not called if that is malformed, or if its client has left. */
  accept(
    request: IncomingMessage,
    stream: Socket,
    head: Buffer,
    caller: Caller,
    onOpen: (connection: Connection) => void,
  ): void {
    this.#server.handleUpgrade(request, stream, head, (webSocket) => {
      const connection = new Connection(webSocket as LeanWebSocket, stream, caller, this.#options)
      this.#open.add(connection)
      onOpen(connection)
    })
  }

  async close(): Promise<void> {
    clearInterval(this.#ticking)
    const left = [...this.#open]
    const perStep = Math.ceil(left.length / (SPREAD_TIME / SPREAD_STEP))
    while (left.length > 0) {
      for (const connection of left.splice(0, perStep)) connection.sendAway()
      if (left.length > 0) await sleep(SPREAD_STEP)
    }
    const closes = Array.from(this.#open, (connection) => connection.untilClosed())
    await finishesWithin(GOODBYE_TIME, Promise.allSettled(closes))
    for (const connection of this.#open) connection.terminate()
  }
}
