import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { spanFrom, writePlacementFrom } from './cut.ts'
import type { StateVector } from './state-vector.ts'
import { Kind, KIND_BITS, skipPlacement, skipStruct, skipValues } from './struct.ts'
import { byClient, groupByClient, type Deletes, type Span, type Update } from './update.ts'

const PART_BYTES = 4096
const LONG_SPAN = 32 * 1024

/**
 * Deals out an update in pieces that change nothing that a peer can see until it gets the `rest`.
 * Yjs keeps structs aside while an earlier one of their client is missing, so each client's first is held back.
 */
export class Pieces {
  readonly #held: { spans: Span[]; deletes: Deletes[] } = { spans: [], deletes: [] }
  readonly #ahead: Generator<Span | Deletes>

  /** `update` is what the peer lacks. */
  constructor(update: Update, peer: StateVector) {
    this.#ahead = this.#deal(update, peer)
  }

  /** About this many bytes. It is empty once nothing more can go ahead. */
  take(bytes: number): Update {
    const piece: { spans: Span[]; deletes: Deletes[] } = { spans: [], deletes: [] }
    for (let size = 0; size < bytes;) {
      const next = this.#ahead.next()
      if (next.done) break
      if ('clock' in next.value) piece.spans.push(next.value)
      else piece.deletes.push(next.value)
      size += next.value.end - next.value.start
    }
    return piece
  }

  rest(): Update {
    const { spans, deletes } = this.take(Infinity)
    return {
      spans: this.#held.spans.concat(spans).sort(byClient),
      deletes: this.#held.deletes.concat(deletes).sort(byClient),
    }
  }

  *#deal({ spans, deletes }: Update, peer: StateVector): Generator<Span | Deletes> {
    for (const [first, ...others] of groupByClient(spans).values()) {
      const [struct] = structsOf(first)
      const parts = partsOf(struct!)
      this.#held.spans.push(parts.next().value as Span)
      yield* parts
      for (const span of [...spanFrom(first, struct!.endClock), ...others]) {
        if (span.end - span.start <= LONG_SPAN) yield span
        else for (const struct of structsOf(span)) yield* partsOf(struct)
      }
    }
    // A delete waits only if the peer does not have what it deletes.
    for (const part of deletes) {
      if (peer.get(part.client)) this.#held.deletes.push(part)
      else yield part
    }
  }
}

function* structsOf(span: Span): Generator<Span, void> {
  const reader = new ByteReader(span.bytes, 'update', span.start)
  for (let { clock } = span; clock < span.endClock;) {
    const start = reader.offset
    const endClock = clock + skipStruct(reader, span.client, clock)
    yield { ...span, start, end: reader.offset, clock, endClock, structs: 1 }
    clock = endClock
  }
}

/** Cuts a long text or list of values, as one paste makes it, into short ones. Nothing else can be cut. */
function* partsOf(struct: Span): Generator<Span, void, void> {
  const reader = new ByteReader(struct.bytes, 'update', struct.start)
  const info = reader.byte()
  const kind = info & KIND_BITS
  if (struct.end - struct.start <= PART_BYTES || (kind !== Kind.string && kind !== Kind.any)) return yield struct

  skipPlacement(reader, info, struct.client, struct.clock)
  const placementEnd = reader.offset
  reader.uint()
  for (let { clock } = struct; clock < struct.endClock;) {
    const start = reader.offset
    let length = 0
    while (reader.offset < Math.min(start + PART_BYTES, struct.end)) length += skipOne(reader, kind)

    const writer = new ByteWriter()
    if (clock === struct.clock) writer.range(struct.bytes, struct.start, placementEnd)
    else writePlacementFrom(writer, new ByteReader(struct.bytes, 'update', struct.start), struct, clock)
    writer.uint(kind === Kind.string ? reader.offset - start : length)
    const bytes = writer.range(struct.bytes, start, reader.offset).toBytes()
    yield { ...struct, bytes, start: 0, end: bytes.length, clock, endClock: clock + length }
    clock += length
  }
}

/** Passes one value or one whole character, and returns how far it advances the clock. */
function skipOne(reader: ByteReader, kind: typeof Kind.string | typeof Kind.any): number {
  if (kind === Kind.any) {
    skipValues(reader, kind, 1)
    return 1
  }
  const first = reader.byte()
  reader.offset += first >= 0xf0 ? 3 : first >= 0xe0 ? 2 : first >= 0xc0 ? 1 : 0
  return first >= 0xf0 ? 2 : 1
}
