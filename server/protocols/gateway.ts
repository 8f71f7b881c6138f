import type { IncomingMessage } from 'node:http'
import type { Socket } from 'node:net'
import { explain, shuttingDown } from '../../shared/errors.ts'
import { askForGrant, type Authorizer } from '../auth/access.ts'
import { attributesOf, type Caller } from '../caller.ts'
import type { Context } from '../context.ts'
import { reportRefusal } from '../report.ts'
import type { Rooms } from '../rooms/rooms.ts'
import type { Protocol } from '../websocket/connection.ts'
import { Connections } from '../websocket/connections.ts'
import { refuseUpgrade } from '../websocket/refuse-upgrade.ts'
import { Admission, type Judgement } from './admission.ts'
import { detectProtocol } from './detect.ts'
import { readHandshake, selectSubprotocol, type Handshake } from './handshake.ts'

/** A protocol with a path and tokens of its own, which needs no detecting. */
export interface Endpoint {
  authorizer: Authorizer
  /** Gives nothing for another path. */
  readHandshake(request: IncomingMessage, target: string): Handshake | undefined
  protocolFor(admission: Admission): Protocol
}

/** Decides whether an HTTP upgrade becomes a connection, and hands that to the protocol which it turns out to speak. */
export class Gateway {
  readonly context: Context
  readonly rooms: Rooms
  readonly #connections: Connections
  readonly #endpoint: Endpoint | undefined
  #isClosing = false

  constructor(context: Context, rooms: Rooms, endpoint?: Endpoint) {
    this.context = context
    this.rooms = rooms
    this.#endpoint = endpoint
    this.#connections = new Connections(context, selectSubprotocol)
  }

  async upgrade(request: IncomingMessage, stream: Socket, head: Buffer, target: string): Promise<void> {
    stream.on('error', this.#reportLoss)
    const caller = this.context.gate.callerOf(request, 'websocket')
    const span = this.context.tracer.start('upgrade', {}, request.headers)
    try {
      this.#checkOpen()
      this.context.origins.check(request)
      const ofEndpoint = this.#endpoint?.readHandshake(request, target)
      const endpoint = ofEndpoint && this.#endpoint
      const handshake = ofEndpoint ?? readHandshake(request, target)
      const { authorizer } = endpoint ?? this.context
      caller.room = handshake.room
      const judgement = await span.run(() => this.#judge(request, handshake, authorizer, caller))
      const judged = { ...judgement, judgedAt: Date.now() }
      if (judged.grant && handshake.isYWebsocket) await span.run(() => this.#preload(handshake.room, stream))
      this.#checkOpen()
      this.#connections.accept(request, stream, head, caller, (connection) => {
        const admission = new Admission(connection, { request, handshake, span, ...judged }, this)
        if (endpoint) connection.protocol = endpoint.protocolFor(admission)
        else detectProtocol(admission)
      })
    } catch (error) {
      span.fail(error)
      reportRefusal(this.context, error, caller)
      refuseUpgrade(stream, error)
    }
    span.end(attributesOf(caller))
  }

  close(): Promise<void> {
    this.#isClosing = true
    return this.#connections.close()
  }

  /**
   * A token is judged before the upgrade, because only a refusal there makes old clients back off.
   * The path is judged there only if it is known to be a room, or nobody has to be asked.
   */
  async #judge(
    request: IncomingMessage,
    { room, token, isYWebsocket }: Handshake,
    authorizer: Authorizer,
    caller: Caller,
  ): Promise<Judgement> {
    if (token === undefined && !authorizer.isOpen) return {}
    const { gate } = this.context
    const visitor = await gate.identify(caller, authorizer.identify(token, request))
    const judgesPath = room !== '' && (isYWebsocket || authorizer.isOpen)
    if (!judgesPath) return { visitor }
    return { visitor, grant: await askForGrant(await gate.admit(caller, visitor, 'use'), room) }
  }

  /** Throws for a deleted document, or an outage. The load is the one that the client is about to need. */
  async #preload(name: string, stream: Socket): Promise<void> {
    const room = this.rooms.acquire(name)
    try {
      if (room.document.size === undefined) await room.document.read()
    } finally {
      if (stream.destroyed) this.rooms.release(room)
      else stream.on('close', () => this.rooms.release(room))
    }
  }

  #checkOpen(): void {
    if (this.#isClosing) throw shuttingDown()
  }

  readonly #reportLoss = (error: Error): void => {
    this.context.logger.debug({ cause: explain(error) }, 'A connection was lost')
  }
}
