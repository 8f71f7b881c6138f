import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { decodePresence, encodePresence, PRESENCE_PART_BYTES, type PresenceEntry } from './presence-entries.ts'

// A roll call asks every server who is in a room. It is a hello with this body, so that a server of the first release,
// which ignores the body, still answers with its presence.
export const ROLL_CALL = Uint8Array.of(1)
/** More than news puts before a body. */
const HEADER_BYTES = 64

/** A user who is connected, with some of their clients. The user is empty if the server knows none. */
export interface Attendee {
  user: string
  entries: PresenceEntry[]
}

/** In parts of about the size that presence goes in. There is always at least one. */
export function* encodeAttendees(attendees: Attendee[]): Generator<Uint8Array> {
  let [writer, bytes] = [new ByteWriter(), 0]
  for (const { user, entries } of attendees) {
    for (const some of entries.length > 0 ? entries.map((entry) => [entry]) : [[]]) {
      const encoded = encodePresence(some)
      const record = new ByteWriter().string(user).uint(encoded.length).range(encoded).toBytes()
      if (bytes + record.length > PRESENCE_PART_BYTES - HEADER_BYTES) {
        yield writer.toBytes()
        ;[writer, bytes] = [new ByteWriter(), 0]
      }
      writer.range(record)
      bytes += record.length
    }
  }
  yield writer.toBytes()
}

export function* decodeAttendees(bytes: Uint8Array): Generator<Attendee> {
  const reader = new ByteReader(bytes, 'roll call')
  while (reader.offset < bytes.length) {
    const [user, length, start] = [reader.string(), reader.count(), reader.offset]
    reader.skip(length)
    yield { user, entries: decodePresence(bytes.subarray(start, start + length), () => false) }
  }
}
