import { scanInto, type StructSink } from '../scan.ts'
import { Kind, KIND_BITS } from '../struct.ts'
import type { Update } from '../update.ts'

export const NONE = -1

/** One client's rows, in the order of their clocks. */
export interface Section {
  client: number
  firstRow: number
  /** A row ends where the next one starts, so this row of the kind `gap` closes the section. */
  endRow: number
}

/** Enough for most documents of this many bytes. */
export function guessRows(bytes: number): number {
  return bytes >>> 4
}

/** Validates an encoded update, and finds its structs by their IDs, in 13 bytes each. */
export class StructTable implements StructSink {
  readonly bytes: Uint8Array
  readonly update: Update
  /** By descending client. */
  readonly sections: Section[] = []
  clocks: Float64Array
  offsets: Uint32Array
  kinds: Uint8Array
  rows = 0

  /** With a good guess at the number of rows, it need not grow. */
  constructor(bytes: Uint8Array, rows = guessRows(bytes.length)) {
    this.bytes = bytes
    this.clocks = new Float64Array(rows)
    this.offsets = new Uint32Array(rows)
    this.kinds = new Uint8Array(rows)
    this.update = scanInto(bytes, this)
    this.sections.sort((a, b) => b.client - a.client)
  }

  /** Returns its index. */
  findSection(client: number): number {
    const { sections } = this
    for (let low = 0, high = sections.length; low < high;) {
      const middle = (low + high) >>> 1
      const found = sections[middle]!.client
      if (found === client) return middle
      if (found < client) high = middle
      else low = middle + 1
    }
    return NONE
  }

  /** The row that holds this clock, unless it is missing. */
  findRow(section: number, clock: number): number {
    if (section === NONE) return NONE
    const { firstRow, endRow } = this.sections[section]!
    const row = clock < this.clocks[firstRow]! ? NONE : this.#search(firstRow, endRow, clock)
    return row === NONE || this.kinds[row] === Kind.gap ? NONE : row
  }

  /** For a clock that is known to lie before this row in its section. Most lie close by, so the steps start small. */
  findRowBefore(section: number, row: number, clock: number): number {
    const { firstRow } = this.sections[section]!
    let low = row - 1
    let high = row - 1
    for (let step = 1; this.clocks[low]! > clock; step *= 2) {
      high = low - 1
      low = Math.max(low - step, firstRow)
    }
    return this.#search(low, high, clock)
  }

  startSection(client: number, structs: number): void {
    const endRow = this.rows + structs
    this.sections.push({ client, firstRow: this.rows, endRow })
    if (endRow >= this.kinds.length) this.#grow(Math.max(endRow + 1, Math.ceil(1.5 * this.kinds.length)))
  }

  addStruct(offset: number, clock: number): void {
    this.clocks[this.rows] = clock
    this.offsets[this.rows] = offset
    this.kinds[this.rows++] = this.bytes[offset]! & KIND_BITS
  }

  endSection(offset: number, clock: number): void {
    this.addStruct(offset, clock)
    this.kinds[this.rows - 1] = Kind.gap
  }

  #search(low: number, high: number, clock: number): number {
    const { clocks } = this
    while (low < high) {
      const middle = (low + high + 1) >>> 1
      if (clocks[middle]! <= clock) low = middle
      else high = middle - 1
    }
    return low
  }

  #grow(rows: number): void {
    const { clocks, offsets, kinds } = this
    ;(this.clocks = new Float64Array(rows)).set(clocks)
    ;(this.offsets = new Uint32Array(rows)).set(offsets)
    ;(this.kinds = new Uint8Array(rows)).set(kinds)
  }
}
