import { ByteReader } from '../../../shared/bytes/reader.ts'
import { ByteWriter } from '../../../shared/bytes/writer.ts'
import { isPosition, type Position } from '../../../shared/log/position.ts'

const VERSION = 1
const MOST_MARKS = 32
const MOST_BYTES = 1024

/** How far a client has got on one server. */
export interface Mark {
  journal: number
  place: number
  /** The version of that server's presence. */
  presence: number
}

/** What a polling client has been sent. It keeps this for the servers, which therefore need to share nothing. */
export interface Cursor {
  /** It has everything up to this entry of the log. */
  position: Position | undefined
  /** It has the document with this fingerprint, and has been sent nothing since. Empty if there is none. */
  fingerprint: string
  /** Of the presence that it was last brought up to, on whichever server. */
  presenceDigest: number
  /** The latest first. */
  marks: Mark[]
}

export function withMark({ marks }: Cursor, mark: Mark): Mark[] {
  return [mark, ...marks.filter(({ journal }) => journal !== mark.journal)].slice(0, MOST_MARKS)
}

export function encodeCursor({ position = '', fingerprint, presenceDigest, marks }: Cursor): Uint8Array {
  const writer = new ByteWriter().byte(VERSION).string(position).string(fingerprint).uint(presenceDigest)
  for (const { journal, place, presence } of marks) writer.uint(journal).uint(place).uint(presence)
  return writer.toBytes()
}

/** One of another release says nothing here, so that its client syncs. */
export function decodeCursor(bytes: Uint8Array): Cursor {
  if (bytes[0] !== VERSION) return { position: undefined, fingerprint: '', presenceDigest: 0, marks: [] }
  const reader = new ByteReader(bytes, 'cursor', 1)
  if (bytes.length > MOST_BYTES) reader.fail(`it is over ${MOST_BYTES} bytes`)
  const position = reader.string() || undefined
  if (position && !isPosition(position)) reader.fail('its position is not one that a server gave')
  const cursor: Cursor = { position, fingerprint: reader.string(), presenceDigest: reader.uint(), marks: [] }
  while (reader.remaining > 0)
    cursor.marks.push({ journal: reader.uint(), place: reader.uint(), presence: reader.uint() })
  return cursor
}
