import { HAS_KEY, isCuttable, Kind } from '../struct.ts'
import type { DeleteTable } from './delete-table.ts'
import { ItemReader } from './item-reader.ts'
import { NONE, type StructTable } from './struct-table.ts'

/** Where a struct ends up when Yjs applies the update. */
export const Place = { waiting: 0, list: 1, map: 2, collected: 3 } as const
export const PLACE_BITS = 3
/** Beside the place: its origin is the end of the row before it, and it may have the same kind after the fold. */
export const MAY_JOIN = 4

/**
 * The place of each row. An item takes it from its origins or, if it has none, from its parent.
 *
 * A struct waits by the rule of Yjs 13, which is the stricter: for all that it refers to, and for its client's earlier
 * structs. What waits is never collected, since a collected struct refers to nothing and would stop waiting.
 */
export function findPlaces(structs: StructTable, deletes: DeleteTable, keepDeleted: boolean): Uint8Array {
  const finder = new PlaceFinder(structs, deletes, keepDeleted)
  for (let section = 0; section < structs.sections.length; section++) finder.placeSection(section)
  return finder.places
}

class PlaceFinder {
  readonly places: Uint8Array
  readonly #structs: StructTable
  readonly #deletes: DeleteTable
  readonly #keepDeleted: boolean
  readonly #item: ItemReader
  /** By section: the first row without a place, and the last row that is needed now. */
  readonly #next: Uint32Array
  readonly #needed: Uint32Array
  /** By section: whether it is on the stack or waits for good. Either way, nothing more can be asked of it. */
  readonly #isWaiting: Uint8Array
  /** Each section waits for the one above it. */
  readonly #stack: number[] = []

  constructor(structs: StructTable, deletes: DeleteTable, keepDeleted: boolean) {
    const { sections, clocks } = structs
    this.places = new Uint8Array(structs.rows)
    this.#structs = structs
    this.#deletes = deletes
    this.#keepDeleted = keepDeleted
    this.#item = new ItemReader(structs)
    this.#next = Uint32Array.from(sections, ({ firstRow }) => firstRow)
    this.#needed = new Uint32Array(sections.length)
    this.#isWaiting = Uint8Array.from(sections, ({ firstRow }) => Number(clocks[firstRow]! > 0))
  }

  placeSection(first: number): void {
    const stack = this.#stack
    this.#ask(first, this.#structs.sections[first]!.endRow)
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
      const kind = this.#structs.kinds[row]
      const place =
        kind === Kind.gap ? Place.waiting : kind === Kind.collected ? Place.collected : this.#placeItem(section, row)
      if (place === Place.waiting) return false
      this.places[row] = place
    }
    return true
  }

  #placeItem(section: number, row: number): number {
    const item = this.#item
    item.read(row)
    if (item.originClient === NONE && item.rightClient === NONE) return this.#placeByParent(section, row)
    if (item.originClient === NONE) return this.#placeAt(section, row, item.rightClient, item.rightClock)

    const { client } = this.#structs.sections[section]!
    const place = this.#placeAt(section, row, item.originClient, item.originClock)
    if (place === Place.waiting) return place
    const mayWait = item.rightClient !== NONE && item.rightClient !== client
    if (mayWait && this.#placeAt(section, row, item.rightClient, item.rightClock) === Place.waiting)
      return Place.waiting
    return item.followsOn(client, item.clock) && this.#mayEndAlike(section, row) ? place | MAY_JOIN : place
  }

  #placeByParent(section: number, row: number): number {
    const { parentClient, parentClock, info } = this.#item
    if (parentClient !== NONE) {
      const parent = this.#placeAt(section, row, parentClient, parentClock)
      if (parent === Place.waiting || parent === Place.collected) return parent
      if (!this.#keepDeleted && this.#isDeleted(parentClient, parentClock)) return Place.collected
    }
    return info & HAS_KEY ? Place.map : Place.list
  }

  /** The place of what this row refers to. If it has none yet, its section is asked for one. */
  #placeAt(section: number, row: number, client: number, clock: number): number {
    const structs = this.#structs
    if (client === structs.sections[section]!.client)
      return this.places[structs.findRowBefore(section, row, clock)]! & PLACE_BITS
    const otherSection = structs.findSection(client)
    const otherRow = structs.findRow(otherSection, clock)
    if (otherRow === NONE) return Place.waiting
    if (this.places[otherRow] === Place.waiting) this.#ask(otherSection, otherRow)
    return this.places[otherRow]! & PLACE_BITS
  }

  /** Whether this row starts as the one before it ends: deleted, or with joinable content of one kind. */
  #mayEndAlike(section: number, row: number): boolean {
    const { kinds, clocks } = this.#structs
    if (kinds[row] === kinds[row - 1])
      return kinds[row] === Kind.deleted || isCuttable(kinds[row]!) || this.#deletes.has(section, clocks[row]!)
    return this.#deletes.has(section, clocks[row]! - 1) && this.#deletes.has(section, clocks[row]!)
  }

  #isDeleted(client: number, clock: number): boolean {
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
