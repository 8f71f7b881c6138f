import { ByteReader } from '../../bytes/reader.ts'
import { HAS_KEY, HAS_ORIGIN, HAS_RIGHT_ORIGIN, Kind, skipCharacters, skipValues } from '../struct.ts'
import { NONE, type StructTable } from './struct-table.ts'

/** Reads one item of a table after another into the same fields. An ID that the item does not have is `NONE`. */
export class ItemReader {
  info = 0
  kind = 0
  clock = NONE
  endClock = NONE
  originClient = NONE
  originClock = NONE
  rightClient = NONE
  rightClock = NONE
  /** Only an item without origins names its parent, and a root has no ID. */
  parentClient = NONE
  parentClock = NONE
  /** The offsets of its first byte, of its content, and of its end. */
  start = 0
  contentStart = 0
  end = 0

  /** The bytes that `cut` found. */
  partStart = 0
  partEnd = 0
  /** Whether half of a surrogate pair comes before those bytes, and after them. */
  hasHalfBefore = false
  hasHalfAfter = false

  readonly bytes: Uint8Array
  readonly #table: StructTable
  readonly #reader: ByteReader
  /** The clock of the character or value that the reader is at, once cutting has begun. */
  #cutClock = NONE
  #isAscii = false

  constructor(table: StructTable) {
    this.bytes = table.bytes
    this.#table = table
    this.#reader = new ByteReader(table.bytes, 'update')
  }

  /** The row must be neither a gap nor collected. */
  read(row: number): void {
    const reader = this.#reader
    const { clocks, offsets, kinds } = this.#table
    this.kind = kinds[row]!
    this.clock = clocks[row]!
    this.endClock = clocks[row + 1]!
    this.start = reader.offset = offsets[row]!
    this.end = offsets[row + 1]!
    const info = (this.info = reader.byte())
    this.originClient = info & HAS_ORIGIN ? reader.uint() : NONE
    this.originClock = info & HAS_ORIGIN ? reader.uint() : NONE
    this.rightClient = info & HAS_RIGHT_ORIGIN ? reader.uint() : NONE
    this.rightClock = info & HAS_RIGHT_ORIGIN ? reader.uint() : NONE
    this.parentClient = this.parentClock = NONE
    if (!(info & (HAS_ORIGIN | HAS_RIGHT_ORIGIN))) this.#readParent()
    this.contentStart = reader.offset
    this.#cutClock = NONE
  }

  /** Whether its part from this clock on has the clock before as its origin, as all but its first part do. */
  followsOn(client: number, from: number): boolean {
    return from > this.clock || (this.originClient === client && this.originClock === from - 1)
  }

  /** Finds a part of a text or a list of values. An item's parts must be asked for from front to back. */
  cut(from: number, to: number): void {
    const reader = this.#reader
    if (this.#cutClock === NONE) {
      this.#isAscii = reader.uint() === this.endClock - this.clock && this.kind === Kind.string
      this.#cutClock = this.clock
    }
    this.#advanceTo(from)
    this.hasHalfBefore = this.#cutClock > from
    this.partStart = reader.offset
    this.#advanceTo(to)
    this.hasHalfAfter = this.#cutClock > to
    // A character that takes a pair takes four bytes.
    this.partEnd = reader.offset - (this.hasHalfAfter ? 4 : 0)
  }

  #readParent(): void {
    const reader = this.#reader
    if (reader.uint() === 1) {
      reader.skip(reader.uint())
    } else {
      this.parentClient = reader.uint()
      this.parentClock = reader.uint()
    }
    if (this.info & HAS_KEY) reader.skip(reader.uint())
  }

  /** It goes one further if the clock is inside a surrogate pair. */
  #advanceTo(clock: number): void {
    const reader = this.#reader
    if (clock <= this.#cutClock) return
    if (clock === this.endClock) reader.offset = this.end
    else if (this.#isAscii) reader.offset += clock - this.#cutClock
    else if (this.kind === Kind.json || this.kind === Kind.any) skipValues(reader, this.kind, clock - this.#cutClock)
    else clock = this.#cutClock + skipCharacters(reader, clock - this.#cutClock)
    this.#cutClock = clock
  }
}
