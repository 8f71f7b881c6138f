import type { IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import { checkRoomName } from '../../shared/names.ts'
import { passFor, type Pass, type Visitor } from '../auth/access.ts'
import type { Context } from '../context.ts'
import type { Rooms } from '../rooms/rooms.ts'
import { Probation } from './probation.ts'
import type { Socket } from './socket.ts'

interface Upgrade {
  socket: Socket
  stream: Duplex
  request: IncomingMessage
  room: string
  /** If the request had a token. */
  visitor?: Visitor
  /** If it also named a room. */
  pass?: Pass
}

/** A socket and what is known of who is on it. Protocols get their passes here. */
export class Line {
  readonly socket: Socket
  readonly context: Context
  readonly rooms: Rooms
  /** The room in the URL, or empty. */
  readonly room: string
  /** For that room, if it was judged before the upgrade. */
  readonly pass: Pass | undefined
  readonly #request: IncomingMessage
  readonly #visitor: Visitor | undefined
  #probation: Probation | undefined

  constructor({ socket, stream, request, room, visitor, pass }: Upgrade, server: { context: Context; rooms: Rooms }) {
    this.socket = socket
    this.context = server.context
    this.rooms = server.rooms
    this.room = room
    this.pass = pass
    this.#request = request
    this.#visitor = visitor
    if (!visitor) this.#probation = new Probation(socket, stream)
  }

  /** Without a token of its own, a room is opened with that of the request. */
  async passFor(room: string, token?: string): Promise<Pass> {
    checkRoomName(room)
    return passFor(token === undefined && this.#visitor ? this.#visitor : await this.#identify(token), room)
  }

  async #identify(token: string | undefined): Promise<Visitor> {
    const identifying = this.context.authorizer.identify(token, this.#request)
    if (!this.#probation) return identifying
    // What follows a valid token must not count against it.
    const visitor = await this.socket.intake.pauseDuring(identifying)
    this.#probation?.end()
    this.#probation = undefined
    return visitor
  }
}
