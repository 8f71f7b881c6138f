import type { IncomingMessage } from 'node:http'
import { YrelayError } from '../../shared/errors.ts'
import { checkRoomName, decodeOnce } from '../../shared/names.ts'
import { bearerToken } from '../auth/access.ts'

const TOKEN_PROTOCOL = 'yauth-'

export interface Handshake {
  /** The path as a name, or empty. It is a room only for y-websocket: Hocuspocus names its rooms later. */
  room: string
  /** Why the path is no name, for the case that the client turns out to be y-websocket. */
  nameError?: YrelayError
  token: string | undefined
  /** The token came under y-redis's name for it, which only y-websocket clients have reason to use. */
  isYWebsocket: boolean
  /** The query has `gc=false`, which asks some other servers to keep deleted content. */
  asksNoGc: boolean
}

/** `target` is the path and query as they were sent. A URL parser would resolve the `..` in a room's name. */
export function readHandshake(request: IncomingMessage, target: string): Handshake {
  const queryStart = target.includes('?') ? target.indexOf('?') : target.length
  const query = new URLSearchParams(target.slice(queryStart))
  const protocols = request.headers['sec-websocket-protocol']?.split(',').map((protocol) => protocol.trim())
  const yauth = protocols?.find(carriesToken)?.slice(TOKEN_PROTOCOL.length) || query.get('yauth')
  const credentials = { token: yauth || query.get('token') || bearerToken(request), isYWebsocket: Boolean(yauth) }
  const asksNoGc = query.get('gc') === 'false'
  try {
    const room = decodeOnce(target.slice(1, queryStart))
    return { room: room && checkRoomName(room), asksNoGc, ...credentials }
  } catch (error) {
    if (!(error instanceof YrelayError) || credentials.isYWebsocket || credentials.token === undefined) throw error
    return { room: '', nameError: error, asksNoGc, ...credentials }
  }
}

/** A browser that offers subprotocols fails unless one of them is selected. */
export function selectSubprotocol(offered: Set<string>): string | false {
  return [...offered].find(carriesToken) ?? [...offered][0] ?? false
}

function carriesToken(protocol: string): boolean {
  return protocol.startsWith(TOKEN_PROTOCOL)
}
