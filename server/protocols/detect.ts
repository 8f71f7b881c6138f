import type { Protocol } from '../websocket/connection.ts'
import type { Admission } from './admission.ts'
import { Hocuspocus } from './hocuspocus/index.ts'
import { isYWebsocket } from './y-websocket/frames.ts'
import { YWebsocket } from './y-websocket/index.ts'

/** Every protocol is named here. The last one takes what the others do not, and says what is wrong with it. */
function protocolFor(firstFrame: Uint8Array, admission: Admission): Protocol {
  if (isYWebsocket(firstFrame, admission.room)) return new YWebsocket(admission)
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
