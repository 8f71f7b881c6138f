import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { HAS_ORIGIN, HAS_RIGHT_ORIGIN, Kind, KIND_BITS, skipPlacement, skipStruct, skipValues } from './struct.ts'
import type { Span } from './update.ts'

/** What is left of a span from this clock on: nothing, the span, its later structs, or those and one cut struct. */
export function spanFrom(span: Span, from: number): Span[] {
  if (from <= span.clock) return [span]
  if (from >= span.endClock) return []

  const reader = new ByteReader(span.bytes, 'update', span.start)
  let { start, clock, structs } = span
  for (;;) {
    const endClock = clock + skipStruct(reader, span.client, clock)
    if (endClock > from) {
      if (clock === from) return [{ ...span, start, clock, structs }]
      const cut = cutStruct({ ...span, start, end: reader.offset, clock, endClock, structs: 1 }, from)
      return structs === 1 ? [cut] : [cut, { ...span, start: reader.offset, clock: endClock, structs: structs - 1 }]
    }
    start = reader.offset
    clock = endClock
    structs--
  }
}

/** The later part of one struct. */
function cutStruct(struct: Span, from: number): Span {
  const reader = new ByteReader(struct.bytes, 'update', struct.start)
  const writer = new ByteWriter()
  const kind = writePlacementFrom(writer, reader, struct, from)
  const dropped = from - struct.clock
  if (kind === Kind.string) {
    // Half of a surrogate pair becomes U+FFFD here, as it does in Yjs.
    writer.string(reader.string().slice(dropped))
  } else if (kind === Kind.json || kind === Kind.any) {
    writer.uint(reader.uint() - dropped)
    skipValues(reader, kind, dropped)
    writer.range(struct.bytes, reader.offset, struct.end)
  } else {
    writer.uint(reader.uint() - dropped)
  }

  const bytes = writer.toBytes()
  return { ...struct, bytes, start: 0, end: bytes.length, clock: from }
}

/**
 * Reads up to a struct's content, and returns its kind. Writes the same for its part from this clock on,
 * as Yjs would split it: the origin is the part that was cut off.
 */
export function writePlacementFrom(writer: ByteWriter, reader: ByteReader, struct: Span, from: number): number {
  const info = reader.byte()
  const kind = info & KIND_BITS
  if (kind === Kind.collected) {
    writer.byte(info)
    return kind
  }
  writer.byte(info | HAS_ORIGIN)
  writer.uint(struct.client).uint(from - 1)
  if (info & HAS_RIGHT_ORIGIN) {
    if (info & HAS_ORIGIN) skipId(reader)
    writer.uint(reader.uint()).uint(reader.uint())
  } else {
    skipPlacement(reader, info, struct.client, struct.clock)
  }
  return kind
}

function skipId(reader: ByteReader): void {
  reader.uint()
  reader.uint()
}
