import { ByteReader } from '../../shared/bytes/reader.ts'
import { decodePresence } from '../../shared/live/presence-entries.ts'
import type { Admission } from './admission.ts'
import { Hocuspocus } from './hocuspocus/index.ts'
import { isPresence, parses, skipOther } from './y-websocket/frames.ts'
import { YWebsocket } from './y-websocket/index.ts'
import { AWARENESS, QUERY_AWARENESS, SYNC } from './yjs-messages.ts'

const LAST_HOCUSPOCUS_TYPE = 10

/** Stays silent until the first message, which shows the protocol. */
export function greet(admission: Admission): void {
  admission.connection.protocol = {
    read(first) {
      const protocol = isYWebsocket(first, admission) ? new YWebsocket(admission) : new Hocuspocus(admission)
      admission.connection.protocol = protocol
      return admission.connection.isEnded ? undefined : protocol.read(first)
    },
    keepAlive() {},
    end() {},
  }
}

/** The first byte is y-websocket's type of message, or the length of Hocuspocus's name, which is never empty. */
function isYWebsocket(frame: Uint8Array, { room }: Admission): boolean {
  const [first, second = SYNC] = frame
  if (first === SYNC) return true
  if (first === AWARENESS) return startsWithPresence(new ByteReader(frame, 'message', 1))
  // No name starts with a control character.
  if (first === QUERY_AWARENESS && second <= QUERY_AWARENESS) return true
  return room !== '' && !startsWithAddress(frame) && (first === QUERY_AWARENESS || startsWithOwnType(frame))
}

function startsWithPresence(reader: ByteReader): boolean {
  return parses(() => {
    const body = reader.buffer()
    // With more to follow, a name of one letter and its token could have this shape, but would not hold JSON.
    return reader.remaining === 0 ? isPresence(body) : decodePresence(body, () => false)
  })
}

function startsWithAddress(frame: Uint8Array): boolean {
  const reader = new ByteReader(frame, 'message')
  return parses(() => /^\P{Cc}+(\0|$)/u.test(reader.string()) && reader.uint() <= LAST_HOCUSPOCUS_TYPE)
}

function startsWithOwnType(frame: Uint8Array): boolean {
  const reader = new ByteReader(frame, 'message')
  return parses(() => skipOther(reader.uint(), reader))
}
