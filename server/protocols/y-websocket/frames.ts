import { ByteReader } from '../../../shared/bytes/reader.ts'
import { hasCode } from '../../../shared/errors.ts'
import { decodePresence } from '../../../shared/live/presence-entries.ts'
import { AUTH, AWARENESS, QUERY_AWARENESS, readYjsMessage, SYNC } from '../yjs-messages.ts'

// Where a y-websocket message begins and ends. Yrs and others put several messages in one frame, with nothing between them.

export const PERMISSION_DENIED = 0
const LAST_HOCUSPOCUS_TYPE = 10

/** The first byte is y-websocket's type of message, or the length of Hocuspocus's name, which is never empty. */
export function looksLikeYWebsocket(frame: Uint8Array, room: string): boolean {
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

/** Whether `read` gets through without meeting an invalid message, and does not return false. */
function parses(read: () => unknown): boolean {
  try {
    return read() !== false
  } catch (error) {
    if (hasCode(error, 'invalid-message')) return false
    throw error
  }
}

/**
 * Passes over the body of a message that yrelay has no use for, and says whether the frame can be read on from there.
 * An app's own type has no known length. Yrs and y-sweet write one buffer, so that is tried.
 */
export function skipOther(type: number, reader: ByteReader): boolean {
  return parses(() => {
    if (type !== AUTH || reader.uint() === PERMISSION_DENIED) reader.buffer()
    return reader.remaining === 0 || startsMessage(new ByteReader(reader.bytes, 'message', reader.offset))
  })
}

function isPresence(body: Uint8Array): boolean {
  const reader = new ByteReader(body, 'presence')
  return parses(() => {
    for (let left = reader.count(); left > 0; left--) {
      reader.uint()
      reader.uint()
      reader.buffer()
    }
    reader.expectEnd()
  })
}

function startsMessage(reader: ByteReader): boolean {
  const type = reader.uint()
  const message = readYjsMessage(type, reader)
  if (!message || type === QUERY_AWARENESS) return true
  return type === AWARENESS ? isPresence(message.body) : message.body.length > 0
}
