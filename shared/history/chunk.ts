import { atOnce } from '../async/slices.ts'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { encode, merge, scan, type Dropped } from '../update/index.ts'
import { countMarks, decodeMarks, encodeMarks } from './encoding.ts'
import { MARK_BYTES } from './history.ts'
import { joinMarks } from './join.ts'

// The layout is described in docs/formats.md.

const VERSION = 1
/** A short range that was dropped takes far more as an object than as bytes. */
const COPIES = 16

/** What one fold, or several in a row, moved out of a document's segments. */
export interface Chunk extends Dropped {
  /** Encoded. */
  marks: Uint8Array
}

export function encodeChunk({ marks, content, places }: Chunk): Uint8Array {
  return new ByteWriter().uint(VERSION).buffer([marks]).buffer([content]).buffer([places]).toBytes()
}

export function decodeChunk(body: Uint8Array): Chunk {
  const reader = new ByteReader(body, 'history')
  const version = reader.uint()
  if (version !== VERSION) reader.fail(`its format, version ${version}, needs a newer yrelay`)
  const chunk = { marks: reader.buffer(), content: reader.buffer(), places: reader.buffer() }
  reader.expectEnd()
  return chunk
}

/** Encoded chunks, oldest first, as one. */
export function joinChunks({ bodies }: { bodies: Uint8Array[] }): Uint8Array {
  const chunks = bodies.map(decodeChunk)
  return encodeChunk({
    marks: atOnce(encodeMarks(atOnce(joinMarks(chunks.map(({ marks }) => atOnce(decodeMarks(marks))))))),
    content: encode(merge(chunks.map(({ content }) => scan(content)))),
    places: encode(merge(chunks.map(({ places }) => scan(places)))),
  })
}

/** For working on them: as loaded, as sent to a thread, as written again and as stored, with their marks decoded. */
export function memoryOfChunks(bodies: Uint8Array[]): number {
  return bodies.reduce((sum, body) => sum + COPIES * body.length + MARK_BYTES * countMarks(decodeChunk(body).marks), 0)
}
