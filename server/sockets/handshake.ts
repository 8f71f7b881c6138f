import { isUtf8 } from 'node:buffer'
import { STATUS_CODES, type IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import { refusalFor, YrelayError } from '../../shared/errors.ts'
import { checkRoomName } from '../../shared/names.ts'

const TOKEN_PROTOCOL = 'yauth-'

export interface Handshake {
  /** Empty for a Hocuspocus client, which names its rooms later. */
  room: string
  token: string | undefined
}

/** `target` is the path and query as they were sent. A URL parser would resolve the `..` in a room's name. */
export function readHandshake(request: IncomingMessage, target: string): Handshake {
  const queryStart = target.includes('?') ? target.indexOf('?') : target.length
  const room = decodeOnce(target.slice(1, queryStart))
  const query = new URLSearchParams(target.slice(queryStart))
  const protocols = request.headers['sec-websocket-protocol']?.split(',').map((protocol) => protocol.trim())
  const token =
    protocols?.find(carriesToken)?.slice(TOKEN_PROTOCOL.length) ||
    query.get('yauth') ||
    query.get('token') ||
    bearerToken(request)
  return { room: room && checkRoomName(room), token }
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
