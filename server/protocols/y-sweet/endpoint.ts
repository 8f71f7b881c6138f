import { clientTokenRequired, type ClientTokens } from '../../auth/y-sweet-tokens.ts'
import type { Endpoint } from '../gateway.ts'
import { readHandshake } from '../handshake.ts'
import { YSweet } from './index.ts'

/** The client adds the document's name to the URL that it was given, which has that name already, encoded. */
const SOCKET_PATH = /^\/y-sweet\/d(\/[^/?]+)\/ws\/[^?]*/

/** y-sweet's sockets, which take client tokens and no others. */
export function ySweetEndpoint(tokens: ClientTokens): Endpoint {
  return {
    authorizer: tokens,
    readHandshake(request, target) {
      const [path, room] = SOCKET_PATH.exec(target) ?? []
      if (!path) return undefined
      const handshake = readHandshake(request, room + target.slice(path.length))
      if (handshake.nameError) throw handshake.nameError
      if (handshake.token === undefined) throw clientTokenRequired()
      return { ...handshake, isYWebsocket: true }
    },
    protocolFor: (admission) => new YSweet(admission, 'y-sweet'),
  }
}
