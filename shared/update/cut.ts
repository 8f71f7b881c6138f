import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import type { Ranges } from './ranges.ts'
import { HALF_A_PAIR, HAS_ORIGIN, HAS_RIGHT_ORIGIN, Kind, KIND_BITS } from './struct.ts'
import { skipCharacters, skipPlacement, skipStruct, skipValues } from './struct.ts'
import type { Span } from './update.ts'

const NOTHING = new Uint8Array()

/** The parts of a span that lie in these ranges, which must lie in the span. It reads the span at most once. */
export function cutSpan(span: Span, wanted: Ranges): Span[] {
  const parts: Span[] = []
  const reader = new ByteReader(span.bytes, 'update', span.start)
  for (let { clock, structs } = span, next = 0; next < wanted.length; structs--) {
    const start = reader.offset
    if (wanted[next]! <= clock && wanted[next + 1] === span.endClock) {
      addSpan(parts, { ...span, start, clock, structs })
      break
    }

    const endClock = clock + skipStruct(reader, span.client, clock)
    let cutter: StructCutter | undefined
    for (; next < wanted.length && wanted[next]! < endClock; next += 2) {
      const [from, to] = [Math.max(wanted[next]!, clock), Math.min(wanted[next + 1]!, endClock)]
      const struct = { ...span, start, end: reader.offset, clock, endClock, structs: 1 }
      addSpan(parts, from === clock && to === endClock ? struct : (cutter ??= new StructCutter(struct)).cut(from, to))
      if (wanted[next + 1]! > endClock) break
    }
    clock = endClock
  }
  return parts
}

/** Adds a span to a list, as a part of the last one if it comes next in the same bytes. */
export function addSpan(spans: Span[], span: Span): void {
  const last = spans.at(-1)
  if (last?.bytes !== span.bytes || last.end !== span.start) spans.push(span)
  else
    spans[spans.length - 1] = { ...last, end: span.end, endClock: span.endClock, structs: last.structs + span.structs }
}

/** Cuts parts out of one struct that is longer than one clock, from its front to its back. */
export class StructCutter {
  readonly #struct: Span
  readonly #kind: number
  readonly #placementEnd: number
  readonly #isAscii: boolean
  /** In the content, at the value or the character that starts at `#clock`. */
  readonly #reader: ByteReader
  #clock: number

  constructor(struct: Span) {
    const reader = new ByteReader(struct.bytes, 'update', struct.start)
    const info = reader.byte()
    skipPlacement(reader, info, struct.client, struct.clock)
    this.#struct = struct
    this.#kind = info & KIND_BITS
    this.#placementEnd = reader.offset
    const length = reader.uint()
    this.#isAscii = this.#kind === Kind.string && length === struct.endClock - struct.clock
    this.#reader = reader
    this.#clock = struct.clock
  }

  cut(from: number, to: number): Span {
    this.#advanceTo(from)
    const head = this.#clock > from ? HALF_A_PAIR : NOTHING
    const start = this.#reader.offset
    this.#advanceTo(to)
    const tail = this.#clock > to ? HALF_A_PAIR : NOTHING
    // A character that takes a pair takes four bytes.
    const content = this.#struct.bytes.subarray(start, this.#reader.offset - (this.#clock > to ? 4 : 0))
    return this.#part(from, to, [head, content, tail])
  }

  /** The next part, of about this many bytes and of whole characters. Only for text and for values. */
  take(bytes: number): Span {
    const [from, start] = [this.#clock, this.#reader.offset]
    while (this.#reader.offset < Math.min(start + bytes, this.#struct.end)) this.#advanceTo(this.#clock + 1)
    return this.#part(from, this.#clock, [this.#struct.bytes.subarray(start, this.#reader.offset)])
  }

  /** It goes one further if the clock is inside a surrogate pair. */
  #advanceTo(clock: number): void {
    const reader = this.#reader
    if (this.#kind === Kind.string && !this.#isAscii) {
      this.#clock += skipCharacters(reader, clock - this.#clock)
      return
    }
    if (this.#isAscii) reader.skip(clock - this.#clock)
    else if (this.#kind === Kind.json || this.#kind === Kind.any) skipValues(reader, this.#kind, clock - this.#clock)
    this.#clock = clock
  }

  #part(from: number, to: number, content: Uint8Array[]): Span {
    const struct = this.#struct
    const writer = new ByteWriter()
    if (from === struct.clock) writer.range(struct.bytes, struct.start, this.#placementEnd)
    else writePlacementFrom(writer, struct, from)
    if (this.#kind === Kind.string) writer.buffer(content)
    else writer.uint(to - from).append(content)
    const bytes = writer.toBytes()
    return { bytes, start: 0, end: bytes.length, client: struct.client, clock: from, endClock: to, structs: 1 }
  }
}

/** Says where a struct's part from this clock on goes, as Yjs would split it: its origin is the part before it. */
function writePlacementFrom(writer: ByteWriter, struct: Span, from: number): void {
  const reader = new ByteReader(struct.bytes, 'update', struct.start)
  const info = reader.byte()
  if ((info & KIND_BITS) === Kind.collected) return void writer.byte(info)
  writer.byte(info | HAS_ORIGIN)
  writer.uint(struct.client).uint(from - 1)
  if (!(info & HAS_RIGHT_ORIGIN)) return
  if (info & HAS_ORIGIN) {
    reader.uint()
    reader.uint()
  }
  writer.uint(reader.uint()).uint(reader.uint())
}
