import { NONE } from './table.ts'

/** A sequence of rows as a treap, in which each node knows the highest row below it. A higher row is a lower client. */
export class Siblings {
  readonly #left: Uint32Array
  readonly #right: Uint32Array
  readonly #parent: Uint32Array
  readonly #highest: Uint32Array
  readonly #priority: Float32Array
  #top = NONE

  constructor(rows: number) {
    this.#left = new Uint32Array(rows)
    this.#right = new Uint32Array(rows)
    this.#parent = new Uint32Array(rows)
    this.#highest = new Uint32Array(rows)
    this.#priority = new Float32Array(rows)
  }

  /** Starts a new sequence. No row may be inserted twice. */
  clear(): void {
    this.#top = NONE
  }

  /** The last row that is at least `least` and comes before `stop`, which is `NONE` for the end. */
  lastBefore(stop: number, least: number): number {
    if (stop === NONE) return this.#lastIn(this.#top, least)
    let found = this.#lastIn(this.#left[stop]!, least)
    for (let node = stop; found === NONE && node !== this.#top; node = this.#parent[node]!) {
      const parent = this.#parent[node]!
      if (this.#right[parent] === node) found = parent >= least ? parent : this.#lastIn(this.#left[parent]!, least)
    }
    return found
  }

  /** After `NONE` is at the front. */
  insertAfter(before: number, row: number): void {
    const following = this.#firstIn(before === NONE ? this.#top : this.#right[before]!)
    if (following !== NONE) this.#left[following] = row
    else if (before !== NONE) this.#right[before] = row
    else this.#top = row
    this.#parent[row] = following || before
    this.#priority[row] = Math.random()
    for (let node = row; node !== NONE && this.#highest[node]! < row; node = this.#parent[node]!)
      this.#highest[node] = row
    while (row !== this.#top && this.#priority[row] > this.#priority[this.#parent[row]]!) this.#rotateUp(row)
  }

  /** Writes each row's successor into `next`, and returns the first row. */
  link(next: Uint32Array): number {
    let following = NONE
    for (let row = this.lastBefore(NONE, 1); row !== NONE; row = this.lastBefore(row, 1)) {
      next[row] = following
      following = row
    }
    return following
  }

  #firstIn(node: number): number {
    while (this.#left[node] !== NONE) node = this.#left[node]!
    return node
  }

  #lastIn(node: number, least: number): number {
    if (this.#highest[node]! < least) return NONE
    for (;;) {
      if (this.#highest[this.#right[node]!]! >= least) node = this.#right[node]!
      else if (node >= least) return node
      else node = this.#left[node]!
    }
  }

  #rotateUp(node: number): void {
    const parent = this.#parent[node]!
    const above = this.#parent[parent]!
    const isLeft = this.#left[parent] === node
    const near = isLeft ? this.#left : this.#right
    const far = isLeft ? this.#right : this.#left
    const moved = (near[parent] = far[node]!)
    if (moved !== NONE) this.#parent[moved] = parent
    far[node] = parent
    this.#parent[parent] = node
    this.#parent[node] = above
    if (above === NONE) this.#top = node
    else if (this.#left[above] === parent) this.#left[above] = node
    else this.#right[above] = node
    this.#highest[node] = this.#highest[parent]!
    this.#highest[parent] = Math.max(parent, this.#highest[moved]!, this.#highest[far[parent]!]!)
  }
}
