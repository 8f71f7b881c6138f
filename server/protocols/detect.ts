import type { Protocol } from '../websocket/connection.ts'
import type { Admission } from './admission.ts'
import { Hocuspocus } from './hocuspocus/index.ts'
import { looksLikeYWebsocket } from './y-websocket/frames.ts'
import { YWebsocket } from './y-websocket/index.ts'

/**
 * Chooses among the protocols. The last takes what the others do not, and says what is wrong with it.
 * What the URL and the headers tell, before any message, is read in handshake.ts.
 */
function protocolFor(firstFrame: Uint8Array, admission: Admission): Protocol {
  if (looksLikeYWebsocket(firstFrame, admission.room)) return new YWebsocket(admission)
  return new Hocuspocus(admission)
}

/** Stays silent until the first message, which shows the protocol. */
export function detectProtocol(admission: Admission): void {
  const { connection } = admission
  connection.protocol = {
    read(firstFrame) {
      const protocol = (connection.protocol = protocolFor(firstFrame, admission))
      return connection.isEnded ? undefined : protocol.read(firstFrame)
    },
    keepAlive() {},
    end() {},
  }
}
