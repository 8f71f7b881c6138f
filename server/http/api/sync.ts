import type { IncomingMessage } from 'node:http'
import { byteLength, join, type Chunks } from '../../../shared/bytes/writer.ts'
import { checkRoomName } from '../../../shared/names.ts'
import { NO_SPAN } from '../../../shared/tracing/tracer.ts'
import { askForGrant, type Visitor, type VisitorGrant } from '../../auth/access.ts'
import { attributesOf } from '../../caller.ts'
import { CLIENT_HEADER } from '../sync/pollers.ts'
import type { SyncRequest } from '../sync/wire.ts'
import { bytes, readBody, typeAmong } from './bodies.ts'
import { STALL_TIME } from './downloads.ts'
import { UPDATE_TYPE, type SessionCall, type SessionRoute } from './route.ts'
import { untilHungUp } from './signals.ts'

/** A stream costs more than a copy of this much. */
const SMALL_BYTES = 64 * 1024

export const SYNC_ROUTE: SessionRoute = {
  id: 'syncDocument',
  method: 'post',
  path: '/docs/{room}/sync',
  summary: 'Exchange edits and presence by long polling, as the HttpProvider of yrelay/client does',
  needs: 'read-only',
  headers: { [CLIENT_HEADER]: 'Required. 16 to 64 random letters and digits, the same in each request of one client' },
  body: { [UPDATE_TYPE]: 'binary' },
  responses: { 200: { description: 'The reply, in the same binary format', body: { [UPDATE_TYPE]: 'binary' } } },

  async handleSession(call, identify) {
    const { c, response } = call
    const reply = await answer(call, identify)
    if (byteLength(reply) <= SMALL_BYTES)
      return c.body(join(reply) as Uint8Array<ArrayBuffer>, 200, { 'content-type': UPDATE_TYPE })
    response.setTimeout(STALL_TIME, () => response.destroy())
    return bytes(c, reply, UPDATE_TYPE)
  },
}

/**
 * A join is a sync by a client that has no session here. One that has joined also needs a new session when it reaches
 * another server or has a new token, and its polls and edits then go on whatever its user's count is.
 */
async function answer(
  { c, context, request, response, caller }: SessionCall,
  identify: () => Promise<Visitor>,
): Promise<Chunks> {
  const { gate, pollers, tracer } = context
  const left = untilHungUp(response)
  const room = checkRoomName(c.req.param('room') ?? '')
  const length = lengthToRead(request, context.maxMessageBytes)
  caller.protocol = 'polling'
  let span = NO_SPAN

  async function judge(): Promise<VisitorGrant> {
    return askForGrant(await gate.admit(caller, await identify(), 'session'), room)
  }

  function read(): Promise<Uint8Array> {
    typeAmong(request, UPDATE_TYPE)
    // An upload that has stalled holds up the client's next.
    if (length > SMALL_BYTES) response.setTimeout(STALL_TIME, () => request.complete || response.destroy())
    return readBody(request, context.maxMessageBytes, 'MAX_MESSAGE_BYTES')
  }

  function whenClosed(callback: () => void): void {
    if (response.destroyed) callback()
    else response.once('close', callback)
  }

  async function admit({ kind }: SyncRequest): Promise<void> {
    if (kind === 'sync') await gate.charge(caller, 'use')
    else span.end(attributesOf(caller))
  }

  try {
    // The session comes before the body, so that a recheck during a slow upload reaches it.
    const poller = await pollers.find(room, request, caller, () => {
      span = tracer.start('join', {}, request.headers)
      return span.run(judge)
    })
    return await span.run(() => poller.answer({ length, read, admit, left, whenClosed }))
  } catch (error) {
    span.fail(error)
    throw error
  } finally {
    span.end(attributesOf(caller))
  }
}

/** A body that is declared to be over the limit is refused unread. */
function lengthToRead({ headers }: IncomingMessage, limit: number): number {
  if (headers['content-length'] === undefined) return Infinity
  const length = Number(headers['content-length'])
  return length > limit ? 0 : length
}
