import { ByteReader } from '../../../shared/bytes/reader.ts'
import { hasCode } from '../../../shared/errors.ts'
import { AUTH, AWARENESS, QUERY_AWARENESS, readYjsMessage } from '../yjs-messages.ts'

// Yrs and others put several messages in one frame, with nothing between them.

export const PERMISSION_DENIED = 0

/** Whether `read` gets through without meeting an invalid message, and does not return false. */
export function parses(read: () => unknown): boolean {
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

export function isPresence(body: Uint8Array): boolean {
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
