import { Kind, KIND_BITS } from '../../../update/struct.ts'
import type { Update } from '../../../update/update.ts'
import { ABSENT, Placement } from './placement.ts'

/** Row 0 is no item, so that a new column needs no filling. */
export const NONE = 0

const NEAR = 8

export const Flag = {
  deleted: 1,
  /** It was cut off the row before it, so its bytes are content alone. */
  continues: 2,
  /** That cut is inside a surrogate pair, whose four bytes went to the row before. */
  splitsPair: 4,
  /** Yjs 13 keeps it waiting, since it lies behind a gap or builds on something that does. */
  waitsInYjs13: 8,
  /** All that it needs is there. It is in a list, unless it is collected. */
  applied: 16,
} as const

/**
 * A document's items as rows of typed arrays, by descending client and then by clock.
 * A gap row follows each run of clocks, so an item's clocks and bytes end where those of the next row begin.
 */
export class Table {
  readonly bytes: Uint8Array
  readonly clients: Float64Array
  /** For each of `clients` its first row, and at the end the number of rows. */
  readonly firstRows: Uint32Array
  readonly clocks: Float64Array
  readonly offsets: Uint32Array
  readonly kinds: Uint8Array
  readonly flags: Uint8Array
  /** The rows of an item's two origins, as soon as they are known. */
  readonly origins: Uint32Array
  readonly rights: Uint32Array
  #lastClientIndex = 0
  #lastRow = NONE

  constructor(bytes: Uint8Array, clients: Float64Array, rows: number) {
    this.bytes = bytes
    this.clients = clients
    this.firstRows = new Uint32Array(clients.length + 1)
    this.firstRows[clients.length] = rows
    this.clocks = new Float64Array(rows)
    this.offsets = new Uint32Array(rows)
    this.kinds = new Uint8Array(rows)
    this.flags = new Uint8Array(rows)
    this.origins = new Uint32Array(rows)
    this.rights = new Uint32Array(rows)
  }

  get rows(): number {
    return this.kinds.length
  }

  /** Its index in `clients`, or `ABSENT`. */
  indexOfClient(client: number): number {
    const { clients } = this
    if (clients[this.#lastClientIndex] === client) return this.#lastClientIndex
    let low = 0
    for (let high = clients.length; low < high;) {
      const middle = (low + high) >>> 1
      if (clients[middle]! > client) low = middle + 1
      else high = middle
    }
    return clients[low] === client ? (this.#lastClientIndex = low) : ABSENT
  }

  clientIndexOf(row: number): number {
    let low = 0
    for (let high = this.clients.length; low < high;) {
      const middle = (low + high) >>> 1
      if (this.firstRows[middle]! <= row) low = middle + 1
      else high = middle
    }
    return low - 1
  }

  /** The client's last row that starts at or before the clock. If there is none, the row before its first. */
  rowAtOrBefore(clientIndex: number, clock: number): number {
    const { clocks } = this
    const first = this.firstRows[clientIndex]!
    const end = this.firstRows[clientIndex + 1]!
    // Searches often end at the row of the one before, or just behind it.
    const near = this.#lastRow
    const isNear = near >= first && near + NEAR < end && clocks[near]! <= clock && clock < clocks[near + NEAR]!
    let row = isNear ? near : first
    if (clocks[row]! > clock) return first - 1
    // A binary search without a branch, which the processor would guess wrong half of the time.
    for (let count = isNear ? NEAR : end - first; count > 1; count -= count >>> 1) {
      row += (count >>> 1) & -Number(clocks[row + (count >>> 1)]! <= clock)
    }
    return (this.#lastRow = row)
  }

  /** The row that holds this ID, or `NONE`. */
  find(client: number, clock: number): number {
    const index = this.indexOfClient(client)
    if (index === ABSENT) return NONE
    const row = this.rowAtOrBefore(index, clock)
    return this.kinds[row] === Kind.gap ? NONE : row
  }

  has(row: number, flag: number): boolean {
    return (this.flags[row]! & flag) !== 0
  }

  mark(row: number, flag: number): void {
    this.flags[row]! |= flag
  }
}

/** One row for each struct. `update` must be the scan of `bytes`. */
export function tableOf(bytes: Uint8Array, { spans }: Update): Table {
  const startsClient = (index: number): boolean => spans[index - 1]?.client !== spans[index]!.client
  const endsRun = (index: number): boolean =>
    spans[index + 1]?.client !== spans[index]!.client || spans[index + 1]!.clock > spans[index]!.endClock
  const clients = Float64Array.from(spans.filter((_, index) => startsClient(index)).map(({ client }) => client))
  const rows = spans.reduce((sum, { structs }, index) => sum + structs + Number(endsRun(index)), 1)
  const table = new Table(bytes, clients, rows)
  const placement = new Placement(bytes)
  const { reader } = placement

  let [row, clientIndex] = [NONE, 0]
  const add = (kind: number, clock: number): void => {
    table.kinds[row] = kind
    table.clocks[row] = clock
    table.offsets[row++] = reader.offset
  }
  add(Kind.gap, 0)
  for (const [index, span] of spans.entries()) {
    if (startsClient(index)) table.firstRows[clientIndex++] = row
    reader.offset = span.start
    for (let { clock } = span; clock < span.endClock; clock += placement.pass(reader.offset, span.client, clock)) {
      add(bytes[reader.offset]! & KIND_BITS, clock)
    }
    if (endsRun(index)) add(Kind.gap, span.endClock)
  }
  return table
}
