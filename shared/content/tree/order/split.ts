import { ByteReader } from '../../../bytes/reader.ts'
import { forEachDelete } from '../../../update/deletes.ts'
import { Kind, skipCharacters, skipValues } from '../../../update/struct.ts'
import type { Update } from '../../../update/update.ts'
import { NeedsMoreMemory } from '../memory.ts'
import { ABSENT, Placement } from './placement.ts'
import { Flag, NONE, Table } from './table.ts'

export interface Split {
  table: Table
  /** For each root's name, its place among them. The order is that of the bytes, as in Yjs. */
  roots: Map<string, number>
  /** How many structs name their parent, and so may be the first of a list. */
  mostLists: number
  cuts: number
  /** Clients that are referred to, and of which the document has no struct. */
  absentClients: Set<number>
}

/** Cuts structs wherever an origin or a delete points into one, so that all of those refer to whole rows. */
export function split(structs: Table, update: Update, mostCuts: number): Split {
  const { bytes, kinds, clocks, offsets } = structs
  const cuts: Cuts = { rows: [], clocks: [] }
  const [roots, absentClients] = [new Map<string, number>(), new Set<number>()]
  const placement = new Placement(bytes)
  let mostLists = 0

  /** Returns the row that begins at this clock, if one does without a cut. */
  const cutBefore = (client: number, clock: number, isForDelete: boolean): number => {
    const index = structs.indexOfClient(client)
    if (index === ABSENT) {
      absentClients.add(client)
      return NONE
    }
    const row = structs.rowAtOrBefore(index, clock)
    if (clocks[row] === clock && row >= structs.firstRows[index]!) return row
    const kind = kinds[row]
    if (kind === Kind.gap || kind === Kind.collected || (isForDelete && kind === Kind.deleted)) return NONE
    if (cuts.rows.length >= mostCuts) throw new NeedsMoreMemory()
    cuts.rows.push(row)
    cuts.clocks.push(clock)
    return NONE
  }
  const unlessGap = (row: number): number => (row > NONE && kinds[row] !== Kind.gap ? row : NONE)

  for (let row = 1; row < structs.rows; row++) {
    if (kinds[row] === Kind.gap || kinds[row] === Kind.collected) continue
    placement.read(offsets[row]!)
    const { originClient, originClock, rightClient, rightClock, parentClient, rootOffset } = placement
    if (originClient !== ABSENT) structs.origins[row] = unlessGap(cutBefore(originClient, originClock + 1, false) - 1)
    if (rightClient !== ABSENT) structs.rights[row] = unlessGap(cutBefore(rightClient, rightClock, false))
    if (originClient === ABSENT && rightClient === ABSENT) mostLists++
    if (parentClient !== ABSENT && structs.indexOfClient(parentClient) === ABSENT) absentClients.add(parentClient)
    if (rootOffset !== ABSENT) {
      const name = new ByteReader(bytes, 'update', rootOffset).string()
      if (!roots.has(name)) roots.set(name, roots.size)
    }
  }
  forEachDelete(update, (client, clock, endClock) => {
    cutBefore(client, clock, true)
    cutBefore(client, endClock, true)
  })

  const table = cuts.rows.length > 0 ? applyCuts(structs, cuts) : structs
  markDeleted(table, update)
  return { table, roots, mostLists, cuts: cuts.rows.length, absentClients }
}

/** Pairs of a row and a clock inside it, in any order and with repeats. */
interface Cuts {
  rows: number[]
  clocks: number[]
}

function applyCuts(structs: Table, cuts: Cuts): Table {
  const { clocks, ends } = sortCuts(structs.rows, cuts)
  const table = new Table(structs.bytes, structs.clients, structs.rows + ends.at(-1)!)
  const placement = new Placement(structs.bytes)
  const { reader } = placement

  for (let struct = 0, row = 0, cut = 0, clientIndex = 0; struct < structs.rows; struct++) {
    if (structs.firstRows[clientIndex] === struct) table.firstRows[clientIndex++] = row
    const kind = structs.kinds[struct]!
    let clock = structs.clocks[struct]!
    table.kinds[row] = kind
    table.clocks[row] = clock
    // The origin is the last row that was made of its struct, and the right origin the first.
    const origin = structs.origins[struct]!
    const right = structs.rights[struct]!
    if (origin !== NONE) table.origins[row] = origin + ends[origin]!
    if (right !== NONE) table.rights[row] = right + ends[right - 1]!
    table.offsets[row++] = structs.offsets[struct]!
    if (cut === ends[struct]) continue

    placement.read(structs.offsets[struct]!).reader.uint()
    for (; cut < ends[struct]!; cut++, row++) {
      clock += skipContent(reader, kind, clocks[cut]! - clock)
      table.kinds[row] = kind
      table.clocks[row] = clocks[cut]!
      table.offsets[row] = reader.offset
      table.flags[row] = Flag.continues | (clock > clocks[cut]! ? Flag.splitsPair : 0)
    }
  }
  return table
}

/** The clocks by row, ascending and without repeats, and where each row's end. */
function sortCuts(rows: number, cuts: Cuts): { clocks: Float64Array; ends: Uint32Array } {
  const [clocks, ends] = [new Float64Array(cuts.rows.length), new Uint32Array(rows)]
  for (const row of cuts.rows) ends[row + 1]!++
  for (let row = 1; row < rows; row++) ends[row]! += ends[row - 1]!
  cuts.rows.forEach((row, index) => (clocks[ends[row]!++] = cuts.clocks[index]!))

  for (let row = 0, next = 0, kept = 0; row < rows; row++) {
    if (ends[row]! - next > 1) clocks.subarray(next, ends[row]).sort()
    for (let last = ABSENT; next < ends[row]!; next++) if (clocks[next] !== last) last = clocks[kept++] = clocks[next]!
    ends[row] = kept
  }
  return { clocks, ends }
}

/** Returns how many units it passed, which is one more than asked for if the last is half of a surrogate pair. */
function skipContent(reader: ByteReader, kind: number, units: number): number {
  if (kind === Kind.any || kind === Kind.json) skipValues(reader, kind, units)
  return kind === Kind.string ? skipCharacters(reader, units) : units
}

/** Ranges may overlap, so each only notes how far it reaches, and one sweep marks the rows. */
function markDeleted(table: Table, update: Update): void {
  const reach = new Uint32Array(table.rows)
  forEachDelete(update, (client, clock, endClock) => {
    const index = table.indexOfClient(client)
    if (index === ABSENT) return
    const first = table.rowAtOrBefore(index, clock)
    const last =
      first >= table.firstRows[index]! && endClock <= table.clocks[first + 1]!
        ? first
        : table.rowAtOrBefore(index, endClock - 1)
    reach[first] = Math.max(reach[first]!, last)
  })
  for (let row = 0, last = NONE; row < table.rows; row++) {
    last = Math.max(last, reach[row]!)
    if (row <= last || table.kinds[row] === Kind.deleted) table.mark(row, Flag.deleted)
  }
}
