import { ByteReader } from '../../../bytes/reader.ts'
import { HAS_ORIGIN, HAS_RIGHT_ORIGIN, Kind } from '../../../update/struct.ts'
import { Linker } from './link.ts'
import { Lists } from './lists.ts'
import { ABSENT, Placement } from './placement.ts'
import type { Split } from './split.ts'
import { Flag, NONE, type Table } from './table.ts'

/** A reference to something that the document does not have. */
const MISSING = -1

/**
 * Puts every item that Yjs 14 would apply into its list. A gap holds nothing up, but an item whose origin or parent is
 * missing waits, and with it the rest of its client's items.
 * The items are taken in Yjs's own order, since that decides the order of a map's keys.
 */
export function integrate(split: Split): Lists {
  return new Integration(split).run()
}

class Integration {
  readonly #table: Table
  readonly #roots: Map<string, number>
  readonly #lists: Lists
  readonly #linker: Linker
  readonly #placement: Placement
  /** For each client, its first row that is not applied yet. */
  readonly #nextRows: Uint32Array
  /** For each client, whether it waits for another one. */
  readonly #isWaiting: Uint8Array

  constructor({ table, roots, mostLists }: Split) {
    this.#table = table
    this.#roots = roots
    this.#lists = new Lists(table.bytes, table.rows, roots.size, mostLists)
    this.#linker = new Linker(table, this.#lists)
    this.#placement = new Placement(table.bytes)
    this.#nextRows = table.firstRows.slice(0, -1)
    this.#isWaiting = new Uint8Array(table.clients.length)
  }

  run(): Lists {
    const table = this.#table
    for (let client = 0; client < table.clients.length; client++) {
      // Each row is needed by the one before it. If the last cannot be had, their clients go on waiting for good.
      const wanted = this.#isWaiting[client] ? [] : [table.firstRows[client + 1]! - 1]
      while (wanted.length > 0) {
        const owner = table.clientIndexOf(wanted.at(-1)!)
        const needed = this.#applyUpTo(owner, wanted.at(-1)!)
        this.#isWaiting[owner] = Number(needed !== NONE)
        if (needed === NONE) wanted.pop()
        else if (needed === MISSING || this.#isWaiting[table.clientIndexOf(needed)]) break
        else wanted.push(needed)
      }
    }
    this.#linker.finish()
    return this.#lists
  }

  /** Returns a row of another client that must come first, or `MISSING`, or `NONE` when it is done. */
  #applyUpTo(client: number, lastRow: number): number {
    const table = this.#table
    while (this.#nextRows[client]! <= lastRow) {
      const row = this.#nextRows[client]!
      const kind = table.kinds[row]
      const isBehindGap =
        row === table.firstRows[client] ? table.clocks[row]! > 0 : table.has(row - 1, Flag.waitsInYjs13)
      if (isBehindGap || kind === Kind.gap) table.mark(row, Flag.waitsInYjs13)

      let end = row + 1
      while (end < table.rows && table.has(end, Flag.continues)) end++
      const needed = kind === Kind.gap || kind === Kind.collected ? NONE : this.#apply(client, row, end)
      if (needed !== NONE) return needed
      for (let part = row; part < end; part++) table.mark(part, Flag.applied)
      this.#nextRows[client] = end
    }
    return NONE
  }

  /** Applies the struct that was cut into these rows, unless it needs something first. */
  #apply(client: number, row: number, end: number): number {
    const table = this.#table
    const info = table.bytes[table.offsets[row]!]!
    let origin = table.origins[row]!
    let right = table.rights[row]!
    let parent = NONE
    const known = (origin === NONE ? 0 : HAS_ORIGIN) | (right === NONE ? 0 : HAS_RIGHT_ORIGIN)
    if (known === 0 || known !== (info & (HAS_ORIGIN | HAS_RIGHT_ORIGIN))) {
      const at = this.#placement.read(table.offsets[row]!)
      origin ||= this.#find(at.originClient, at.originClock)
      right ||= this.#find(at.rightClient, at.rightClock)
      parent = this.#find(at.parentClient, at.parentClock)
    }
    if (!this.#isApplied(origin)) return origin
    if (!this.#isApplied(right)) return right
    if (!this.#isApplied(parent)) return parent

    const { flags } = table
    const waits = (flags[row]! | flags[origin]! | flags[right]! | flags[parent]!) & Flag.waitsInYjs13
    if (waits) for (let part = row; part < end; part++) table.mark(part, waits)
    const list = this.#listFor(origin, right, parent)
    if (list !== NONE) this.#linker.insert(list, client, row, end, origin, right)
    return NONE
  }

  #find(client: number, clock: number): number {
    return client === ABSENT ? NONE : this.#table.find(client, clock) || MISSING
  }

  #isApplied(row: number): boolean {
    return row === NONE || (row !== MISSING && this.#table.has(row, Flag.applied))
  }

  /** What is beside or inside something collected is collected too, and is in no list. */
  #listFor(origin: number, right: number, parent: number): number {
    const table = this.#table
    const lists = this.#lists
    const { listOf } = lists
    const { rootOffset, keyOffset } = this.#placement
    if (right !== NONE && listOf[right] === NONE) return NONE
    if (origin !== NONE || right !== NONE) return listOf[origin || right]!
    if (parent === NONE) {
      const name = new ByteReader(table.bytes, 'update', rootOffset).string()
      return lists.open(table.rows + this.#roots.get(name)!, keyOffset)
    }
    return table.kinds[parent] === Kind.type && listOf[parent] !== NONE ? lists.open(parent, keyOffset) : NONE
  }
}
