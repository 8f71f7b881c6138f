import { sizeOf, type Update } from '../../update/update.ts'

// What work on a tree takes, beside the bytes that the tree is a view of. None of these reads a struct.

/** A tree's columns, and those that are needed only while it is built. */
const BYTES_PER_STRUCT = 64
/** Another row, and the record of the cut until then. */
export const BYTES_PER_CUT = 96
/** The scan's record of a span, or of a client's deletes. */
const BYTES_PER_SPAN = 256

/** Of the ranges that a restore notes as copied, for history. Each is an object, on both threads. */
export const MOST_COPIES = 100_000
const BYTES_PER_COPY = 500

/** Work that was given too little memory throws this before it takes more. It can be run again with more. */
export class NeedsMoreMemory extends Error {}

/** The most that a tree of this update can take. */
export function memoryOfTree(update: Update): number {
  const clocks = sum(update.spans, ({ clock, endClock }) => endClock - clock)
  const structs = structsOf(update)
  // Each origin can cut a struct in two, and so can each end of a deleted range, which takes a byte or more.
  const cuts = Math.min(clocks - structs, 2 * structs + sum(update.deletes, ({ start, end }) => end - start))
  return memoryOfUncutTree(update) + BYTES_PER_CUT * cuts
}

/** Yjs has made most of the cuts in what it writes, so this is close to what most trees take. */
export function memoryOfUncutTree(update: Update): number {
  return BYTES_PER_STRUCT * structsOf(update) + BYTES_PER_SPAN * (update.spans.length + update.deletes.length)
}

/** Enough for most documents. There is no useful bound, since each run of text repeats its marks. */
export function usualMemoryOfJson(update: Update): number {
  return 1.25 * memoryOfUncutTree(update) + 2 * sizeOf(update) + 1024 * 1024
}

/** At worst all of one document is decoded to be deleted, and all of the other to be copied. Their values come on top. */
export function memoryOfRestore(present: Update, earlier: Update, withCopies: boolean): number {
  const copies = withCopies ? BYTES_PER_COPY * Math.min(structsOf(earlier), MOST_COPIES) : 0
  return (
    copies +
    sum([present, earlier], (update) => {
      const deleteBytes = sum(update.deletes, ({ start, end }) => end - start)
      return memoryOfTree(update) + 5 * sizeOf(update) + 340 * structsOf(update) + 32 * deleteBytes
    })
  )
}

function structsOf({ spans }: Update): number {
  return sum(spans, ({ structs }) => structs)
}

function sum<T>(items: readonly T[], amountOf: (item: T) => number): number {
  return items.reduce((total, item) => total + amountOf(item), 0)
}
