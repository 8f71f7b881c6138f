import type { Id } from '../../content/tree/content.ts'
import { addRange, type Ranges } from '../../update/ranges.ts'
import { INSERTED, type Marks } from '../marks.ts'

export const NO_MARK = -1
const NEAR = 3

/** Marks by the clocks that they cover. */
export class MarkIndex {
  /** For how many clocks the answer of the last `find` holds. It is not returned, since there are millions of calls. */
  extent = 0
  readonly #marks: Marks
  /** For each kind and client, the rows in the order of their clocks. */
  readonly #rows = [new Map<number, number[]>(), new Map<number, number[]>()]
  /** Where the last search ended. Most are for the same mark or the next. */
  #near = 0

  constructor(marks: Marks) {
    const { count, kinds, clients, clocks } = (this.#marks = marks)
    for (let row = 0; row < count; row++) {
      const byClient = this.#rows[kinds[row]!]!
      const rows = byClient.get(clients[row]!)
      if (rows) rows.push(row)
      else byClient.set(clients[row]!, [row])
    }
    for (const byClient of this.#rows)
      for (const rows of byClient.values()) rows.sort((a, b) => clocks[a]! - clocks[b]!)
  }

  /** In descending order, as in an update. */
  clientsOf(kind: number): number[] {
    return [...this.#rows[kind]!.keys()].sort((a, b) => b - a)
  }

  /** What this row and the later ones cover. */
  rangesFrom(kind: number, client: number, firstRow: number): Ranges {
    const { clocks, lengths } = this.#marks
    const ranges: Ranges = []
    for (const row of this.#rows[kind]!.get(client) ?? [])
      if (row >= firstRow) addRange(ranges, clocks[row]!, clocks[row]! + lengths[row]!)
    return ranges
  }

  /** The row that covers an ID, or `NO_MARK`. */
  find(kind: number, { client, clock }: Id): number {
    const { clocks, lengths } = this.#marks
    const rows = this.#rows[kind]!.get(client) ?? []
    const near = this.#near
    const isNear = near + NEAR < rows.length && clocks[rows[near]!]! <= clock && clock < clocks[rows[near + NEAR]!]!
    let low = isNear ? near : 0
    for (let high = isNear ? near + NEAR : rows.length; low < high;) {
      const middle = (low + high) >>> 1
      if (clocks[rows[middle]!]! > clock) high = middle
      else low = middle + 1
    }
    if (kind === INSERTED) this.#near = Math.max(low - 1, 0)
    const row = low > 0 ? rows[low - 1]! : NO_MARK
    const end = row === NO_MARK ? 0 : clocks[row]! + lengths[row]!
    this.extent = (clock < end ? end : low < rows.length ? clocks[rows[low]!]! : Infinity) - clock
    return clock < end ? row : NO_MARK
  }
}
