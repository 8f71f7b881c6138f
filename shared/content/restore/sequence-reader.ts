import type { Item, Type } from '../tree/tree.ts'
import { wholeOf, type Part } from './parts.ts'

/** Reads the live content of a sequence once, from front to back. */
export class SequenceReader {
  #item: Item | undefined
  #offset = 0
  #decoded: Part | undefined

  constructor(type: Type) {
    this.#item = type.firstLive
  }

  /** Adds to `parts` what comes before this unit of this item, or all up to the end if that does not come. */
  readTo(target: Item | undefined, offset: number, parts: Part[]): void {
    while (this.#item && !this.isAt(target, offset)) {
      const to = this.#item.is(target) && offset > this.#offset ? offset : this.#item.length
      parts.push(this.peek(to - this.#offset))
      this.skip(to - this.#offset)
    }
  }

  isAt(item: Item | undefined, offset: number): boolean {
    return this.#offset === offset && this.#item !== undefined && this.#item.is(item)
  }

  /** The next units, which must be in one item. */
  peek(length: number): Part {
    if (!this.#decoded?.item.is(this.#item)) this.#decoded = wholeOf(this.#item!)
    return { ...this.#decoded, from: this.#offset, to: this.#offset + length }
  }

  skip(length: number): void {
    this.#offset += length
    if (this.#offset < this.#item!.length) return
    this.#item = this.#item!.nextLive
    this.#offset = 0
  }
}
