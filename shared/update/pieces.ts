import { inSlices, isStepDone, type Steps } from '../async/slices.ts'
import { ByteReader } from '../bytes/reader.ts'
import { addSpan, StructCutter } from './cut.ts'
import type { StateVector } from './state-vector.ts'
import { HAS_KEY, HAS_ORIGIN, HAS_RIGHT_ORIGIN, Kind, KIND_BITS, skipStruct } from './struct.ts'
import type { Deletes, Span, Update } from './update.ts'

const PART_BYTES = 4096
/** Cutting a shorter struct would save less than it costs. */
const WORTH_CUTTING = 64

/**
 * Deals out pieces of an update that a peer keeps aside, unseen, until it gets the rest. An editor that saw a part of a
 * document would take it for invalid, and delete it for everyone.
 *
 * Yjs 13 keeps a struct aside while an earlier one of its client is missing, so each client's first is held back.
 * Yjs 14 does so only while its neighbours or its parent are missing, so each that needs nothing missing is held back too.
 */
export class Pieces {
  readonly #peer: StateVector
  readonly #ahead: Generator<Span | Deletes | undefined, void>
  /** Where a client's first gap begins. What lies beyond it, a Yjs 14 peer may have without saying so. */
  readonly #gaps = new Map<number, number>()
  #spareBytes: number

  /**
   * `update` is what the peer lacks. A map's values need nothing, and can be all of a document. So only `spareBytes` of
   * them are held back, and Yjs 14 shows the others early, each of them whole.
   */
  constructor(update: Update, peer: StateVector, spareBytes: number) {
    this.#peer = peer
    this.#spareBytes = spareBytes
    this.#ahead = this.#deal(update)
  }

  /** About this many bytes. It is empty once nothing more can go ahead. */
  take(bytes: number): Promise<Update> {
    return inSlices(this.#take(bytes))
  }

  *#take(bytes: number): Steps<Update> {
    const piece: { spans: Span[]; deletes: Deletes[] } = { spans: [], deletes: [] }
    for (let size = 0; size < bytes;) {
      const { done, value } = this.#ahead.next()
      if (done) break
      if (value && 'clock' in value) addSpan(piece.spans, value)
      else if (value) piece.deletes.push(value)
      const length = value ? value.end - value.start : 0
      size += length
      if (length >= PART_BYTES || isStepDone()) yield
    }
    return piece
  }

  /** Gives nothing for a struct that is held back, so that a long run of those can be paused too. */
  *#deal({ spans, deletes }: Update): Generator<Span | Deletes | undefined, void> {
    this.#findGaps(spans)
    let client: number | undefined
    for (const struct of structsOf(spans)) {
      const isHeld = this.#isHeld(struct) || struct.client !== client
      client = struct.client
      const parts = partsOf(struct, isHeld)
      if (isHeld) parts.next()
      yield
      yield* parts
    }
    // A delete waits only if the peer does not have what it deletes.
    for (const part of deletes) yield this.#peer.has(part.client) ? undefined : part
  }

  #findGaps(spans: readonly Span[]): void {
    spans.forEach(({ client, clock }, index) => {
      const before = spans[index - 1]
      const expected = before?.client === client ? before.endClock : (this.#peer.get(client) ?? 0)
      if (clock > expected && this.#peer.has(client) && !this.#gaps.has(client)) this.#gaps.set(client, expected)
    })
  }

  #isHeld({ bytes, start, end }: Span): boolean {
    const reader = new ByteReader(bytes, 'update', start)
    const info = reader.byte()
    const kind = info & KIND_BITS
    // It replaces a map's value, which may have gone ahead.
    if (kind === Kind.type && info & HAS_KEY && info & HAS_ORIGIN) return true
    if (kind !== Kind.collected && this.#needsSomethingMissing(reader, info)) return false

    const isMapValue = info & HAS_KEY && kind !== Kind.type
    if (!isMapValue && kind !== Kind.collected) return true
    if (end - start > this.#spareBytes) return false
    this.#spareBytes -= end - start
    return true
  }

  #needsSomethingMissing(reader: ByteReader, info: number): boolean {
    if (info & HAS_ORIGIN && this.#lacks(reader)) return true
    if (info & HAS_RIGHT_ORIGIN) return this.#lacks(reader)
    const hasNestedParent = !(info & HAS_ORIGIN) && reader.uint() === 0
    return hasNestedParent && this.#lacks(reader)
  }

  /** Reads an ID, and says whether the peer certainly lacks it. */
  #lacks(reader: ByteReader): boolean {
    const [client, clock] = [reader.uint(), reader.uint()]
    return clock >= (this.#peer.get(client) ?? 0) && clock < (this.#gaps.get(client) ?? Infinity)
  }
}

function* structsOf(spans: readonly Span[]): Generator<Span, void> {
  for (const span of spans) {
    const reader = new ByteReader(span.bytes, 'update', span.start)
    for (let { clock } = span; clock < span.endClock;) {
      const start = reader.offset
      const endClock = clock + skipStruct(reader, span.client, clock)
      yield { ...span, start, end: reader.offset, clock, endClock, structs: 1 }
      clock = endClock
    }
  }
}

/**
 * Cuts a long text or list of values, as one paste makes it, into short ones. Nothing else can be cut.
 * Each part needs the one before it, so holding back one character holds back them all.
 */
function* partsOf(struct: Span, isFirstHeld: boolean): Generator<Span, void, void> {
  const kind = struct.bytes[struct.start]! & KIND_BITS
  const isLong = struct.end - struct.start > (isFirstHeld ? WORTH_CUTTING : PART_BYTES)
  if (!isLong || (kind !== Kind.string && kind !== Kind.any)) return yield struct

  const cutter = new StructCutter(struct)
  let part = cutter.take(isFirstHeld ? 1 : PART_BYTES)
  for (; part.endClock < struct.endClock; part = cutter.take(PART_BYTES)) yield part
  yield part
}
