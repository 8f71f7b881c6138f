import { HAS_KEY, Kind } from '../struct.ts'
import type { DeleteTable } from './delete-table.ts'
import { ItemReader } from './item-reader.ts'
import { NONE, type StructTable } from './struct-table.ts'

/** Where a struct ends up when Yjs applies the update. */
export const Place = { waiting: 0, list: 1, map: 2, collected: 3 } as const

/**
 * The place of each row. An item takes it from its origins or, if it has none, from its parent.
 *
 * A struct waits by the rule of Yjs 13, which is the stricter: for all that it refers to, and for its client's earlier
 * structs. What waits is never collected, since a collected struct refers to nothing and would stop waiting.
 * Without `deletes`, no parent counts as deleted.
 */
export function findPlaces(structs: StructTable, deletes: DeleteTable | undefined): Uint8Array {
  const finder = new PlaceFinder(structs, deletes)
  for (let section = 0; section < structs.clients.length; section++) finder.placeSection(section)
  return finder.places
}

class PlaceFinder {
  readonly places: Uint8Array
  readonly #structs: StructTable
  readonly #deletes: DeleteTable | undefined
  readonly #item: ItemReader
  /** By section: the first row without a place, and the last row that is needed now. */
  readonly #next: Uint32Array
  readonly #needed: Uint32Array
  /** By section: whether it is on the stack or waits for good. Either way, nothing more can be asked of it. */
  readonly #isWaiting: Uint8Array
  /** Each section waits for the one above it. */
  readonly #stack: number[] = []

  constructor(structs: StructTable, deletes: DeleteTable | undefined) {
    this.places = new Uint8Array(structs.kinds.length)
    this.#structs = structs
    this.#deletes = deletes
    this.#item = new ItemReader(structs)
    this.#next = structs.firstRows.slice()
    this.#needed = new Uint32Array(structs.clients.length)
    this.#isWaiting = new Uint8Array(structs.clients.length).map((_, section) =>
      Number(structs.clocks[structs.firstRows[section]!]! > 0),
    )
  }

  placeSection(first: number): void {
    const stack = this.#stack
    this.#ask(first, this.#structs.lastRow(first))
    while (stack.length > 0) {
      const depth = stack.length
      const section = stack[depth - 1]!
      if (this.#advance(section)) this.#isWaiting[section] = 0
      // Otherwise it has asked another section, and is tried again after that.
      if (stack.length === depth) stack.pop()
    }
  }

  /** Says whether it got as far as is needed. */
  #advance(section: number): boolean {
    for (let row = this.#next[section]!; row <= this.#needed[section]!; this.#next[section] = ++row) {
      if ((this.places[row] = this.#placeOf(row)) === Place.waiting) return false
    }
    return true
  }

  #placeOf(row: number): number {
    const kind = this.#structs.kinds[row]
    if (kind === Kind.gap) return Place.waiting
    if (kind === Kind.collected) return Place.collected
    const item = this.#item
    item.read(row)

    if (item.originClient !== NONE || item.rightClient !== NONE) {
      const left = item.originClient === NONE ? NONE : this.#placeAt(item.originClient, item.originClock)
      if (left === Place.waiting || item.rightClient === NONE) return left
      const right = this.#placeAt(item.rightClient, item.rightClock)
      return left === NONE || right === Place.waiting || right === Place.collected ? right : left
    }
    if (item.parentClient !== NONE) {
      const parent = this.#placeAt(item.parentClient, item.parentClock)
      if (parent === Place.waiting || parent === Place.collected) return parent
      if (this.#isDeleted(item.parentClient, item.parentClock)) return Place.collected
    }
    return item.info & HAS_KEY ? Place.map : Place.list
  }

  /** If that struct has no place yet, its section is asked for one. */
  #placeAt(client: number, clock: number): number {
    const section = this.#structs.findSection(client)
    const row = this.#structs.findRow(section, clock)
    if (row === NONE) return Place.waiting
    if (this.places[row] === Place.waiting) this.#ask(section, row)
    return this.places[row]!
  }

  #isDeleted(client: number, clock: number): boolean {
    if (!this.#deletes) return false
    const section = this.#structs.findSection(client)
    return (
      this.#deletes.has(section, clock) || this.#structs.kinds[this.#structs.findRow(section, clock)] === Kind.deleted
    )
  }

  #ask(section: number, row: number): void {
    if (this.#isWaiting[section]) return
    this.#isWaiting[section] = 1
    this.#needed[section] = row
    this.#stack.push(section)
  }
}
