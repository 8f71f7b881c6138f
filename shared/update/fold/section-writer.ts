import { HALF_A_PAIR, HAS_ORIGIN, isCuttable, Kind, KIND_BITS } from '../struct.ts'
import type { ItemReader } from './item-reader.ts'
import type { Output } from './output.ts'
import { NONE } from './struct-table.ts'

/** Yjs splits a list of values by copying it, and a diff walks through the item that it cuts. */
const LONGEST_JOIN = 4096

/** Writes one client's structs in the order of their clocks, and joins each to the one before it where it can. */
export class SectionWriter {
  readonly #output: Output
  readonly #client: number
  readonly #countBlank: number
  #count = 0

  // The last struct stays open while its length can still grow.
  #openKind = NONE
  #lengthBlank = 0
  /** In bytes for a text, and otherwise in clocks. */
  #length = 0
  #rightClient = NONE
  #rightClock = NONE

  constructor(output: Output, client: number, clock: number) {
    this.#output = output
    this.#client = client
    this.#countBlank = output.leaveBlank()
    output.uint(client)
    output.uint(clock)
  }

  /** A struct that is only a length. */
  addEmpty(kind: typeof Kind.collected | typeof Kind.gap, length: number): void {
    if (this.#openKind !== kind) {
      this.#startStruct()
      this.#output.byte(kind)
      this.#open(kind)
    }
    this.#length += length
  }

  addAsItIs(bytes: Uint8Array, start: number, end: number): void {
    this.#startStruct()
    this.#output.copy(bytes, start, end)
  }

  /** A part of an item, with its place but without its content. */
  addDeleted(item: ItemReader, from: number, to: number): void {
    if (!this.#canJoin(item, from, Kind.deleted)) this.#openItem(item, from, Kind.deleted)
    this.#length += to - from
  }

  addContent(item: ItemReader, from: number, to: number, mayJoin: boolean): void {
    const output = this.#output
    if (!isCuttable(item.kind)) return this.addAsItIs(item.bytes, item.start, item.end)
    item.cut(from, to)
    const halves = Number(item.hasHalfBefore) + Number(item.hasHalfAfter)
    const length = item.kind === Kind.string ? item.partEnd - item.partStart + halves * HALF_A_PAIR.length : to - from
    const joins = mayJoin && this.#length + length <= LONGEST_JOIN && this.#canJoin(item, from, item.kind)
    if (!joins) this.#openItem(item, from, item.kind)
    if (item.hasHalfBefore) output.copy(HALF_A_PAIR, 0, HALF_A_PAIR.length)
    output.copy(item.bytes, item.partStart, item.partEnd)
    if (item.hasHalfAfter) output.copy(HALF_A_PAIR, 0, HALF_A_PAIR.length)
    this.#length += length
  }

  /** Returns the number of its structs. */
  finish(): number {
    this.#close()
    this.#output.fillBlank(this.#countBlank, this.#count)
    return this.#count
  }

  /** It can if splitting the joined item would give these two again. */
  #canJoin(item: ItemReader, from: number, kind: number): boolean {
    const hasSameRightOrigin = item.rightClient === this.#rightClient && item.rightClock === this.#rightClock
    return this.#openKind === kind && hasSameRightOrigin && item.followsOn(this.#client, from)
  }

  #openItem(item: ItemReader, from: number, kind: number): void {
    const output = this.#output
    const info = (item.info & ~KIND_BITS) | kind
    this.#startStruct()
    if (from === item.clock) {
      output.byte(info)
      output.copy(item.bytes, item.start + 1, item.contentStart)
    } else {
      output.byte(info | HAS_ORIGIN)
      this.#writeId(this.#client, from - 1)
      if (item.rightClient !== NONE) this.#writeId(item.rightClient, item.rightClock)
    }
    this.#open(kind)
    this.#rightClient = item.rightClient
    this.#rightClock = item.rightClock
  }

  #writeId(client: number, clock: number): void {
    this.#output.uint(client)
    this.#output.uint(clock)
  }

  #startStruct(): void {
    this.#close()
    this.#count++
  }

  #open(kind: number): void {
    this.#openKind = kind
    this.#lengthBlank = this.#output.leaveBlank()
    this.#length = 0
  }

  #close(): void {
    if (this.#openKind !== NONE) this.#output.fillBlank(this.#lengthBlank, this.#length)
    this.#openKind = NONE
  }
}
