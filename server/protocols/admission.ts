import type { IncomingMessage } from 'node:http'
import type { YrelayError } from '../../shared/errors.ts'
import { checkRoomName } from '../../shared/names.ts'
import type { Span } from '../../shared/tracing/tracer.ts'
import { askForGrant, tokenExpired, type VisitorGrant, type Visitor } from '../auth/access.ts'
import type { Cost } from '../auth/gate.ts'
import type { Caller } from '../caller.ts'
import type { Context } from '../context.ts'
import type { PresenceQuota } from '../rooms/member.ts'
import type { Rooms } from '../rooms/rooms.ts'
import { AuthDeadline } from '../websocket/auth-deadline.ts'
import type { Connection } from '../websocket/connection.ts'
import type { Handshake } from './handshake.ts'

/** How long a grant waits for its socket's first message. Until then no session watches it. */
const GRANT_TIME = 2000

/** What was found out before the upgrade. */
export interface Judgement {
  /** If the request had a token. */
  visitor?: Visitor
  /** If its path was judged as a room. */
  grant?: VisitorGrant
}

type Upgrade = Judgement & { request: IncomingMessage; handshake: Handshake; judgedAt: number; span: Span }

/** A connection, and what is known of who is on it. Protocols get their grants here. */
export class Admission {
  readonly connection: Connection
  readonly context: Context
  readonly rooms: Rooms
  /** The room in the URL, or empty. */
  readonly room: string
  readonly nameError: YrelayError | undefined
  /** Whether the request had a token, and was let through only because it might be from Hocuspocus. */
  readonly isPathUnjudged: boolean
  readonly presenceQuota: PresenceQuota = { bytes: 0 }
  /** The upgrade's, of which each join is a child. */
  readonly span: Span
  readonly #grant: VisitorGrant | undefined
  readonly #judgedAt: number
  readonly #asksNoGc: boolean
  readonly #request: IncomingMessage | undefined
  readonly #visitor: Visitor | undefined
  #authDeadline: AuthDeadline | undefined
  /** An upgrade whose path was judged has been counted as the socket's first join. */
  #isJoinCounted: boolean

  constructor(
    connection: Connection,
    { request, handshake, visitor, grant, judgedAt, span }: Upgrade,
    server: { context: Context; rooms: Rooms },
  ) {
    this.connection = connection
    this.context = server.context
    this.rooms = server.rooms
    this.room = handshake.room
    this.nameError = handshake.nameError
    this.isPathUnjudged = handshake.token !== undefined && !handshake.isYWebsocket
    this.span = span
    this.#grant = grant
    this.#isJoinCounted = grant !== undefined
    this.#judgedAt = judgedAt
    this.#asksNoGc = handshake.asksNoGc
    if (grant) this.#noteGranted(this.room)
    this.#request = server.context.authorizer.seesRequest ? request : undefined
    this.#visitor = visitor
    if (visitor?.isVerified || grant) return
    // The first message of a y-websocket client can be large, and until it is whole its path has not been judged.
    this.#authDeadline = new AuthDeadline(
      connection,
      visitor && this.room ? () => this.grantFor(this.room, connection.caller, 'nothing') : undefined,
    )
  }

  /** For the room in the URL, if it was judged before the upgrade and that still holds. */
  get grant(): VisitorGrant | undefined {
    const grant = this.#grant
    return grant && Date.now() < Math.min(this.#judgedAt + GRANT_TIME, grant.visitor.expiresAt) ? grant : undefined
  }

  /** Without a token of its own, a room is opened with that of the request. */
  async grantFor(room: string, caller: Caller, cost: Cost, token?: string): Promise<VisitorGrant> {
    const judging = this.#judge(checkRoomName(room), caller, this.#isJoinCounted ? 'nothing' : cost, token)
    this.#isJoinCounted = false
    // What follows a valid token must not count against it.
    return this.#authDeadline ? this.connection.backpressure.pauseDuring(judging) : judging
  }

  async #judge(room: string, caller: Caller, cost: Cost, token: string | undefined): Promise<VisitorGrant> {
    const { gate, authorizer } = this.context
    const known = token === undefined ? this.#visitor : undefined
    const visitor = known ?? (await gate.identify(caller, authorizer.identify(token, this.#request)))
    if (visitor.isVerified) this.#endAuthDeadline()
    const grant = await askForGrant(await gate.admit(caller, visitor, cost), room)
    this.connection.caller.user = grant.user
    // The request's token was valid at the upgrade, which may be long ago.
    if (visitor.expiresAt <= Date.now()) throw tokenExpired()
    this.#endAuthDeadline()
    this.#noteGranted(room)
    return grant
  }

  #noteGranted(room: string): void {
    if (this.#asksNoGc) this.context.keepDeleted.noteRequest(room)
  }

  #endAuthDeadline(): void {
    this.#authDeadline?.end()
    this.#authDeadline = undefined
  }
}
