import { ByteReader } from '../../bytes/reader.ts'
import { Kind, KIND_BITS, skipStruct } from '../struct.ts'
import type { Span } from '../update.ts'

export const NONE = -1

/**
 * Finds the structs of one encoded update by their IDs, in 13 bytes each.
 * A section is one client's rows, in the order of their clocks. A row ends where the next one starts, so a row of the
 * kind `gap` stands for each gap, and closes each section.
 */
export class StructTable {
  readonly bytes: Uint8Array
  /** By section, in descending order. */
  readonly clients: Float64Array
  /** By section, and one more for the end of the last. */
  readonly firstRows: Uint32Array
  readonly clocks: Float64Array
  readonly offsets: Uint32Array
  readonly kinds: Uint8Array

  /** The spans are what `scan` found in these bytes. */
  constructor(bytes: Uint8Array, spans: readonly Span[]) {
    const startsSection = (index: number): boolean => spans[index - 1]?.client !== spans[index]!.client
    const endsRun = (index: number): boolean => spans[index + 1]?.start !== spans[index]!.end
    const sections = spans.reduce((count, _, index) => count + Number(startsSection(index)), 0)
    const rows = spans.reduce((count, { structs }, index) => count + structs + Number(endsRun(index)), 0)
    this.bytes = bytes
    this.clients = new Float64Array(sections)
    this.firstRows = new Uint32Array(sections + 1)
    this.clocks = new Float64Array(rows)
    this.offsets = new Uint32Array(rows)
    this.kinds = new Uint8Array(rows)

    const reader = new ByteReader(bytes, 'update')
    let [section, row] = [0, 0]
    spans.forEach((span, index) => {
      if (startsSection(index)) this.clients[section++] = span.client
      row = this.#addStructs(row, span, reader)
      if (endsRun(index)) this.#set(row++, span.endClock, span.end, Kind.gap)
      this.firstRows[section] = row
    })
  }

  /** The row that closes a section. */
  lastRow(section: number): number {
    return this.firstRows[section + 1]! - 1
  }

  findSection(client: number): number {
    const { clients } = this
    for (let low = 0, high = clients.length; low < high;) {
      const middle = (low + high) >>> 1
      if (clients[middle] === client) return middle
      if (clients[middle]! < client) high = middle
      else low = middle + 1
    }
    return NONE
  }

  /** The row that holds this clock, unless it is missing. */
  findRow(section: number, clock: number): number {
    if (section === NONE) return NONE
    const { clocks } = this
    let [low, high] = [this.firstRows[section]!, this.lastRow(section)]
    if (clock < clocks[low]!) return NONE
    while (low < high) {
      const middle = (low + high + 1) >>> 1
      if (clocks[middle]! <= clock) low = middle
      else high = middle - 1
    }
    return this.kinds[low] === Kind.gap ? NONE : low
  }

  #addStructs(row: number, { client, clock, start, end }: Span, reader: ByteReader): number {
    for (reader.offset = start; reader.offset < end; clock += skipStruct(reader, client, clock)) {
      this.#set(row++, clock, reader.offset, this.bytes[reader.offset]! & KIND_BITS)
    }
    return row
  }

  #set(row: number, clock: number, offset: number, kind: number): void {
    this.clocks[row] = clock
    this.offsets[row] = offset
    this.kinds[row] = kind
  }
}
