import { isAfter, type Position } from '../log/position.ts'
import { encode, merge, scan, sizeOf, type Update } from '../update/index.ts'

const PACK_ENTRIES = 128
const PACK_BYTES = 64 * 1024
const MOST_BYTES = 16 * 1024 * 1024

interface Part {
  /** Of the last entry in it. */
  position: Position
  update: Update
  size: number
}

/** A server's copy of a room's unsaved entries. It serves joins, and refills a log that has lost them. */
export class Tail {
  #parts: Part[] = []
  #size = 0
  /** How many of the last parts are single entries, and their size. */
  #loose = 0
  #looseSize = 0
  #droppedUpTo: Position | undefined

  /** False while entries that did not fit are still unsaved. They are then only in the log. */
  get isWhole(): boolean {
    return this.#droppedUpTo === undefined
  }

  updates(): Update[] {
    return this.#parts.map(({ update }) => update)
  }

  add(position: Position, update: Update): void {
    const size = sizeOf(update)
    if (this.#loose >= PACK_ENTRIES || this.#looseSize + size > PACK_BYTES) this.#pack()
    this.#parts.push({ position, update, size })
    this.#size += size
    this.#loose++
    this.#looseSize += size
    while (this.#size > MOST_BYTES) {
      this.#droppedUpTo = this.#parts[0]!.position
      this.#dropFirst(1)
    }
  }

  /** Says whether it let go of anything, which is from then on only in the store. */
  trim(saved: Position): boolean {
    const holeIsSaved = this.#droppedUpTo !== undefined && !isAfter(this.#droppedUpTo, saved)
    if (holeIsSaved) this.#droppedUpTo = undefined
    const firstUnsaved = this.#parts.findIndex(({ position }) => isAfter(position, saved))
    const count = firstUnsaved === -1 ? this.#parts.length : firstUnsaved
    this.#dropFirst(count)
    return holeIsSaved || count > 0
  }

  #dropFirst(count: number): void {
    this.#size -= totalSize(this.#parts.splice(0, count))
    if (this.#loose > this.#parts.length) {
      this.#loose = this.#parts.length
      this.#looseSize = this.#size
    }
  }

  /** A little at a time, so that a long backlog is never merged entry by entry while someone waits. */
  #pack(): void {
    if (this.#loose > 1) {
      const loose = this.#parts.splice(-this.#loose)
      const update = scan(encode(merge(loose.map((part) => part.update))))
      this.#parts.push({ position: loose.at(-1)!.position, update, size: this.#looseSize })
    }
    this.#loose = this.#looseSize = 0
  }
}

function totalSize(parts: Part[]): number {
  return parts.reduce((size, part) => size + part.size, 0)
}
