import type { IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import type { YrelayError } from '../../shared/errors.ts'
import { checkRoomName } from '../../shared/names.ts'
import { passFor, tokenExpired, type Pass, type Visitor } from '../auth/access.ts'
import type { Context } from '../context.ts'
import type { PresenceQuota } from '../rooms/message.ts'
import type { Rooms } from '../rooms/rooms.ts'
import type { Handshake } from './handshake.ts'
import { Probation } from '../websocket/auth-deadline.ts'
import type { Socket } from '../websocket/connection.ts'

/** How long a pass waits for its socket's first message. Until then no session watches it. */
const PASS_TIME = 2000

interface Upgrade {
  socket: Socket
  stream: Duplex
  request: IncomingMessage
  handshake: Handshake
  /** If the request had a token. */
  visitor?: Visitor
  /** If its path was judged as a room. */
  pass?: Pass
  /** By `Date.now()`. */
  judgedAt: number
}

/** A socket and what is known of who is on it. Protocols get their passes here. */
export class Line {
  readonly socket: Socket
  readonly context: Context
  readonly rooms: Rooms
  /** The room in the URL, or empty. */
  readonly room: string
  readonly nameError: YrelayError | undefined
  /** Whether the request had a token, and was let through only because it might be from Hocuspocus. */
  readonly isPathUnjudged: boolean
  readonly #pass: Pass | undefined
  readonly #judgedAt: number
  readonly #request: IncomingMessage | undefined
  readonly #visitor: Visitor | undefined
  #probation: Probation | undefined
  #presenceQuota: PresenceQuota | undefined

  constructor(
    { socket, stream, request, handshake, visitor, pass, judgedAt }: Upgrade,
    server: { context: Context; rooms: Rooms },
  ) {
    this.socket = socket
    this.context = server.context
    this.rooms = server.rooms
    this.room = handshake.room
    this.nameError = handshake.nameError
    this.isPathUnjudged = handshake.token !== undefined && !handshake.isYWebsocket
    this.#pass = pass
    this.#judgedAt = judgedAt
    this.#request = server.context.authorizer.seesRequest ? request : undefined
    this.#visitor = visitor
    if (visitor?.isVerified || pass) return
    // The first message of a y-websocket client can be large, and until it is whole its path has not been judged.
    this.#probation = new Probation(socket, stream, visitor && this.room ? () => this.passFor(this.room) : undefined)
  }

  get presenceQuota(): PresenceQuota {
    return (this.#presenceQuota ??= { bytes: 0 })
  }

  /** For the room in the URL, if it was judged before the upgrade and that still holds. */
  get pass(): Pass | undefined {
    const pass = this.#pass
    return pass && Date.now() < Math.min(this.#judgedAt + PASS_TIME, pass.visitor.expiresAt) ? pass : undefined
  }

  /** Without a token of its own, a room is opened with that of the request. */
  async passFor(room: string, token?: string): Promise<Pass> {
    const judging = this.#judge(checkRoomName(room), token)
    // What follows a valid token must not count against it.
    return this.#probation ? this.socket.intake.pauseDuring(judging) : judging
  }

  async #judge(room: string, token: string | undefined): Promise<Pass> {
    const known = token === undefined ? this.#visitor : undefined
    const visitor = known ?? (await this.context.authorizer.identify(token, this.#request))
    if (visitor.isVerified) this.#endProbation()
    const pass = await passFor(visitor, room)
    // The request's token was valid at the upgrade, which may be long ago.
    if (visitor.expiresAt <= Date.now()) throw tokenExpired()
    this.#endProbation()
    return pass
  }

  #endProbation(): void {
    this.#probation?.end()
    this.#probation = undefined
  }
}
