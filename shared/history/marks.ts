import type { Copy } from '../content/tree/content.ts'

export type { Copy }

export const INSERTED = 0
export const DELETED = 1

export interface Author {
  /** Empty if nobody is known. */
  user: string
  /** The user gave their own name, or brought back what the log had lost. */
  unverified?: boolean
  /** The edit is a restore or a rollback. */
  restored?: boolean
  /** The ranges were saved without history. They changed at some time since the mark before. */
  unrecorded?: boolean
}

/**
 * A mark says who inserted or deleted one range of a Yjs client's clocks, and when. Each is a row in these columns,
 * oldest first. No clock is inserted twice or deleted twice. So a moment is a number of leading rows.
 */
export interface Marks {
  count: number
  /** `INSERTED` or `DELETED`. */
  kinds: Uint8Array
  clients: Float64Array
  clocks: Float64Array
  lengths: Float64Array
  /** In milliseconds, by the log's clock. A key that is typed right after another counts from the start of its second. */
  times: Float64Array
  /** Indexes into `authors`, which has no two that are alike. */
  authorIndexes: Uint32Array
  authors: Author[]
  copies: Copy[]
}

export function flagsOf({ unverified, restored, unrecorded }: Author): number {
  return (unverified ? 1 : 0) | (restored ? 2 : 0) | (unrecorded ? 4 : 0)
}

export function authorWith(user: string, flags: number): Author {
  return { user, unverified: (flags & 1) > 0, restored: (flags & 2) > 0, unrecorded: (flags & 4) > 0 }
}

/** How many marks were made up to this time, and at it. */
export function countUpTo({ times, count }: Marks, time: number): number {
  let [low, high] = [0, count]
  while (low < high) {
    const middle = (low + high) >>> 1
    if (times[middle]! > time) high = middle
    else low = middle + 1
  }
  return low
}

/** Shares its columns with `marks`, and has all of its copies. */
export function sliceMarks(marks: Marks, start: number, end = marks.count): Marks {
  return {
    count: end - start,
    kinds: marks.kinds.subarray(start, end),
    clients: marks.clients.subarray(start, end),
    clocks: marks.clocks.subarray(start, end),
    lengths: marks.lengths.subarray(start, end),
    times: marks.times.subarray(start, end),
    authorIndexes: marks.authorIndexes.subarray(start, end),
    authors: marks.authors,
    copies: marks.copies,
  }
}

/** Marks that can be added to. Its columns are longer than `count`. */
export class MarkList implements Marks {
  count = 0
  kinds: Uint8Array
  clients: Float64Array
  clocks: Float64Array
  lengths: Float64Array
  times: Float64Array
  authorIndexes: Uint32Array
  readonly authors: Author[] = []
  readonly copies: Copy[] = []
  readonly #indexes = new Map<string, number>()

  constructor(capacity = 8) {
    this.kinds = new Uint8Array(capacity)
    this.clients = new Float64Array(capacity)
    this.clocks = new Float64Array(capacity)
    this.lengths = new Float64Array(capacity)
    this.times = new Float64Array(capacity)
    this.authorIndexes = new Uint32Array(capacity)
  }

  indexOf(author: Author): number {
    const flags = flagsOf(author)
    const key = flags + author.user
    if (!this.#indexes.has(key)) this.#indexes.set(key, this.authors.push(authorWith(author.user, flags)) - 1)
    return this.#indexes.get(key)!
  }

  add(kind: number, client: number, clock: number, length: number, time: number, authorIndex: number): void {
    if (this.count === this.kinds.length) this.#grow(2 * this.count + 8)
    const row = this.count++
    this.kinds[row] = kind
    this.clients[row] = client
    this.clocks[row] = clock
    this.lengths[row] = length
    this.times[row] = time
    this.authorIndexes[row] = authorIndex
  }

  toMarks(): Marks {
    return sliceMarks(this, 0)
  }

  #grow(capacity: number): void {
    const { kinds, clients, clocks, lengths, times, authorIndexes } = this
    ;(this.kinds = new Uint8Array(capacity)).set(kinds)
    ;(this.clients = new Float64Array(capacity)).set(clients)
    ;(this.clocks = new Float64Array(capacity)).set(clocks)
    ;(this.lengths = new Float64Array(capacity)).set(lengths)
    ;(this.times = new Float64Array(capacity)).set(times)
    ;(this.authorIndexes = new Uint32Array(capacity)).set(authorIndexes)
  }
}
