import { byteLength, join } from '../../../shared/bytes/writer.ts'
import { checkRoomName } from '../../../shared/names.ts'
import { CLIENT_HEADER } from '../sync/pollers.ts'
import { decodeRequest, encodeReply } from '../sync/wire.ts'
import { bytes, readBody, typeAmong } from './bodies.ts'
import { STALL_TIME, untilClosed } from './downloads.ts'
import { UPDATE_TYPE, type SessionRoute } from './route.ts'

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

  async handleSession({ c, context, request, response }, identify) {
    const left = untilClosed(response)
    const { poller, polled } = await context.pollers.find(checkRoomName(c.req.param('room') ?? ''), request, identify)
    typeAmong(request, UPDATE_TYPE)
    const reading = readBody(request, context.maxMessageBytes, 'MAX_MESSAGE_BYTES').then(decodeRequest)
    const reply = encodeReply(await poller.answer(polled, reading, left))
    if (byteLength(reply) <= SMALL_BYTES)
      return c.body(join(reply) as Uint8Array<ArrayBuffer>, 200, { 'content-type': UPDATE_TYPE })
    response.setTimeout(STALL_TIME, () => response.destroy())
    return bytes(c, reply, UPDATE_TYPE)
  },
}
