import { atOnce } from '../async/slices.ts'
import { decodeMarks, encodeMarks } from '../history/encoding.ts'
import { MarkList, type Marks } from '../history/marks.ts'
import { Recorder } from '../history/recorder.ts'
import { recordEdit, type CheckedEntry } from '../log/entry.ts'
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
  /** With history on, who wrote it: its entry or, once it is packed, its encoded marks. */
  credit?: CheckedEntry | Uint8Array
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

  /** Of the entries that were given to `add`. */
  marks(): Marks {
    return marksOf(this.#parts)
  }

  add(position: Position, update: Update, entry?: CheckedEntry): void {
    const size = sizeOf(update)
    if (this.#loose >= PACK_ENTRIES || this.#looseSize + size > PACK_BYTES) this.#pack()
    this.#parts.push({ position, update, size, credit: entry })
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
      const credit = loose[0]!.credit && atOnce(encodeMarks(marksOf(loose)))
      this.#parts.push({ position: loose.at(-1)!.position, update, size: this.#looseSize, credit })
    }
    this.#loose = this.#looseSize = 0
  }
}

/** None if they are too many. Such edits are unverified if they have to be written again. */
function marksOf(parts: Part[]): Marks {
  const recorder = new Recorder()
  for (const { credit } of parts) {
    if (credit instanceof Uint8Array) recorder.addMarks(atOnce(decodeMarks(credit)))
    else for (const edit of credit?.edits ?? []) recordEdit(recorder, edit, credit!.time)
  }
  return atOnce(recorder.finish()) ?? new MarkList().toMarks()
}

function totalSize(parts: Part[]): number {
  return parts.reduce((size, part) => size + part.size, 0)
}
