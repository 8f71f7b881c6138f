import { ByteReader } from '../../shared/bytes/reader.ts'
import { hasCode } from '../../shared/errors.ts'
import type { Line } from '../sockets/line.ts'
import { Hocuspocus } from './hocuspocus.ts'
import { YWebsocket } from './y-websocket.ts'

/** Stays silent until the first message, which shows the protocol. */
export function greet(line: Line): void {
  line.socket.conversation = {
    read(first) {
      const conversation = isYWebsocket(first) ? new YWebsocket(line) : new Hocuspocus(line)
      line.socket.conversation = conversation
      conversation.read(first)
    },
    keepAlive() {},
    end() {},
  }
}

/** The first byte is y-websocket's type of message, or the length of Hocuspocus's name, which is never empty. */
function isYWebsocket(message: Uint8Array): boolean {
  const [first] = message
  if (first === 1) return isPresence(new ByteReader(message, 'message', 1))
  return first === 0 || (first === 3 && message.length === 1)
}

function isPresence(reader: ByteReader): boolean {
  try {
    if (reader.uint() !== reader.remaining) return false
    for (let left = reader.count(); left > 0; left--) {
      reader.uint()
      reader.uint()
      reader.buffer()
    }
    return reader.remaining === 0
  } catch (error) {
    if (hasCode(error, 'invalid-message')) return false
    throw error
  }
}
