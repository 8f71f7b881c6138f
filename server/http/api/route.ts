import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Context as HonoContext } from 'hono'
import type { z } from 'zod'
import { checkRoomName } from '../../../shared/names.ts'
import {
  askForGrant,
  checkAccess,
  type Access,
  type Authorizer,
  type Visitor,
  type VisitorGrant,
} from '../../auth/access.ts'
import type { Caller } from '../../caller.ts'
import type { Context } from '../../context.ts'
import type { Pollers } from '../sync/pollers.ts'
import type { Downloads } from './downloads.ts'

export const UPDATE_TYPE = 'application/octet-stream'
export const JSON_TYPE = 'application/json'

/** A body's media types. `binary` and `text` are bodies without a schema. */
export type Bodies = Record<string, z.ZodType | 'binary' | 'text'>

export interface Call<Query> {
  c: HonoContext
  context: Context & { pollers: Pollers; downloads: Downloads }
  request: IncomingMessage
  response: ServerResponse
  caller: Caller
  visitor: Visitor
  query: Query
  /** Aborted when the server starts to shut down. */
  closing: AbortSignal
}

export interface RoomCall<Query> extends Call<Query> {
  room: string
  grant: VisitorGrant
}

export interface Description<Query = unknown> {
  /** Its name in generated clients. */
  id: string
  method: 'get' | 'put' | 'post' | 'patch' | 'delete'
  /** In OpenAPI's notation. */
  path: string
  summary: string
  needs: Access
  query?: z.ZodObject & z.ZodType<Query>
  /** What each header of the request means, by its name. */
  headers?: Record<string, string>
  body?: Bodies
  isBodyOptional?: boolean
  /** For a `post` that the audit log is not to call a write. */
  changesNothing?: boolean
  responses: Record<number, { description: string; body?: Bodies; headers?: Record<string, string> }>
  /** The status for a deleted document, if not 404 for a read and 410 for a write. */
  statusIfDeleted?: number
  /** For a route that takes other tokens than the server's. */
  authorizer?: Authorizer
}

/** One route: what the OpenAPI document says of it, and what it does. */
export interface Route<Query = unknown> extends Description<Query> {
  handle(call: Call<Query>): Promise<Response>
}

/** Routes outside `/api/v1`, with an OpenAPI document of their own. */
export interface RouteGroup {
  prefix: string
  routes: Route[]
}

export type SessionCall = Omit<Call<unknown>, 'visitor' | 'query'>

/** A route whose callers have sessions, and so are not identified anew for each request. */
export interface SessionRoute extends Description {
  handleSession(call: SessionCall, identify: () => Promise<Visitor>): Promise<Response>
}

/** A route below `/docs/{room}`. It is called only for someone who has the access that it needs. */
export function roomRoute<Query>(
  route: Description<Query> & { handle(call: RoomCall<Query>): Promise<Response> },
): Route<Query> {
  return {
    ...route,
    path: `/docs/{room}${route.path}`,
    async handle(call) {
      const room = checkRoomName(call.c.req.param('room') ?? '')
      const grant = await askForGrant(call.visitor, room)
      checkAccess(grant.access, route.needs)
      return route.handle({ ...call, room, grant })
    },
  }
}

export const DONE = { 204: { description: 'Done' } }
export const WRITTEN = { 204: { description: 'The edit is in the log, or nothing had to change' } }

export async function done(c: HonoContext, work: Promise<unknown>): Promise<Response> {
  await work
  return c.body(null, 204)
}
