import { isUtf8 } from 'node:buffer'
import { STATUS_CODES, type IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import { refusalFor, YrelayError } from '../../shared/errors.ts'
import { checkRoomName } from '../../shared/names.ts'

const TOKEN_PROTOCOL = 'yauth-'

export interface Handshake {
  /** The path as a name, or empty. It is a room only for y-websocket: Hocuspocus names its rooms later. */
  room: string
  /** Why the path is no name, for the case that the client turns out to be y-websocket. */
  nameError?: YrelayError
  token: string | undefined
  /** The token came under y-redis's name for it, which only y-websocket clients have reason to use. */
  isYWebsocket: boolean
}

/** `target` is the path and query as they were sent. A URL parser would resolve the `..` in a room's name. */
export function readHandshake(request: IncomingMessage, target: string): Handshake {
  const queryStart = target.includes('?') ? target.indexOf('?') : target.length
  const query = new URLSearchParams(target.slice(queryStart))
  const protocols = request.headers['sec-websocket-protocol']?.split(',').map((protocol) => protocol.trim())
  const yauth = protocols?.find(carriesToken)?.slice(TOKEN_PROTOCOL.length) || query.get('yauth')
  const credentials = { token: yauth || query.get('token') || bearerToken(request), isYWebsocket: Boolean(yauth) }
  try {
    const room = decodeOnce(target.slice(1, queryStart))
    return { room: room && checkRoomName(room), ...credentials }
  } catch (error) {
    if (!(error instanceof YrelayError) || credentials.isYWebsocket || credentials.token === undefined) throw error
    return { room: '', nameError: error, ...credentials }
  }
}

export function bearerToken(request: IncomingMessage): string | undefined {
  return /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1]
}

/** A browser that offers subprotocols fails unless one of them is selected. */
export function selectProtocol(offered: Set<string>): string | false {
  return [...offered].find(carriesToken) ?? [...offered][0] ?? false
}

export function refuseUpgrade(stream: Duplex, error: unknown): void {
  const { status, reason } = refusalFor(error)
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    'Connection: close',
    'Content-Type: text/plain; charset=utf-8',
    `Content-Length: ${Buffer.byteLength(reason)}`,
  ]
  stream.end(`${head.join('\r\n')}\r\n\r\n${reason}`, () => stream.destroy())
}

function carriesToken(protocol: string): boolean {
  return protocol.startsWith(TOKEN_PROTOCOL)
}

/** y-websocket pastes the room into its URL unescaped, so a `%` that starts no escape stands for itself. */
export function decodeOnce(path: string): string {
  const unescaped = path.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
  const bytes = Buffer.from(unescaped, 'latin1')
  if (!isUtf8(bytes)) throw new YrelayError('invalid-name', 'The room name is not UTF-8')
  return bytes.toString()
}
