import { orderCrowded } from './crowded.ts'
import type { Lists } from './lists.ts'
import { Flag, NONE, type Table } from './table.ts'

/** Searches may pass this many items for each item of the document, and this many in all for a small one. */
const STEPS_PER_ROW = 16
const LEAST_STEPS = 100_000

/** Links items into their lists, and settles concurrent inserts as Yjs does. */
export class Linker {
  readonly #table: Table
  readonly #lists: Lists
  /** For each row, the step at which a search last passed it. */
  readonly #passedAt: Uint32Array
  #steps = 0
  readonly #mostSteps: number
  /** Lists with so many conflicts that searching would take quadratic time. They are ordered at the end. */
  readonly #crowded = new Set<number>()

  constructor(table: Table, lists: Lists) {
    this.#table = table
    this.#lists = lists
    this.#passedAt = new Uint32Array(table.rows)
    this.#mostSteps = LEAST_STEPS + STEPS_PER_ROW * table.rows
  }

  /** Inserts the rows from `row` to before `end`, which are one struct by the client with this index. */
  insert(list: number, client: number, row: number, end: number, origin: number, right: number): void {
    const { first, next, listOf } = this.#lists
    const left = this.#findLeft(list, client, origin, right)
    const following = left === NONE ? first[list]! : next[left]!
    if (left === NONE) first[list] = row
    else next[left] = row
    for (let part = row; part < end; part++) {
      listOf[part] = list
      next[part] = part + 1 < end ? part + 1 : following
      this.#table.origins[part] = part === row ? origin : part - 1
      if (right !== NONE) this.#table.rights[part] = right
    }
  }

  /** Deletes what Yjs deletes without being told: a key's earlier values, and all that is in a deleted type. */
  finish(): void {
    const [table, lists] = [this.#table, this.#lists]
    if (this.#crowded.size > 0) orderCrowded(this.#crowded, table, lists)
    // A type's own list was made before the lists in it.
    for (let list = 1; list < lists.count; list++) {
      const parent = lists.parent[list]!
      const isInDeleted = parent < table.rows && table.has(parent, Flag.deleted)
      const isKey = lists.keyOffset[list] !== 0
      for (let row = lists.first[list]!; row !== NONE; row = lists.next[row]!) {
        if (isInDeleted || (isKey && lists.next[row] !== NONE)) table.mark(row, Flag.deleted)
        lists.last[list] = row
      }
    }
  }

  /**
   * What lies between an item's two origins was inserted concurrently. The item goes behind those with the same origin
   * and a lower client, and behind all that was written after these.
   */
  #findLeft(list: number, client: number, origin: number, right: number): number {
    const { first, next } = this.#lists
    const firstOfLowerClients = this.#table.firstRows[client + 1]!
    const startedAt = this.#steps
    let left = origin
    let leftAt = startedAt

    for (
      let other = origin === NONE ? first[list]! : next[origin]!;
      other !== NONE && other !== right;
      other = next[other]!
    ) {
      if (this.#steps > this.#mostSteps && this.#steps - startedAt >= STEPS_PER_ROW) {
        this.#crowded.add(list)
        break
      }
      this.#passedAt[other] = ++this.#steps
      const itsOrigin = this.#table.origins[other]!
      let goesBehind: boolean
      if (itsOrigin === origin) {
        goesBehind = other >= firstOfLowerClients
        if (!goesBehind && this.#table.rights[other] === right) break
      } else {
        if (this.#passedAt[itsOrigin]! <= startedAt) break
        goesBehind = this.#passedAt[itsOrigin]! <= leftAt
      }
      if (goesBehind) {
        left = other
        leftAt = this.#steps
      }
    }
    return left
  }
}
