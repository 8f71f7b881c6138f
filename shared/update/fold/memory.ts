import { sizeOf, type Update } from '../update.ts'
import { countRanges } from './delete-table.ts'
import { guessRows } from './struct-table.ts'

/** A cut adds an item's first byte, two IDs, a length and two halves of a surrogate pair. */
const CUT_BYTES = 1 + 4 * 8 + 8 + 2
/** A section's count, client and clock, or a gap. */
const HEADER_BYTES = 24
const ROW_BYTES = 13
const RANGE_BYTES = 16
/** The objects that point to a span or to a client's deletes, in the input and the output, and what is kept by section. */
const POINTER_BYTES = 800

/** No fold of this update is longer. */
export function outputCapacity(update: Update): number {
  const { spans, deletes } = update
  return sizeOf(update) + HEADER_BYTES * (spans.length + deletes.length + 1) + 2 * CUT_BYTES * countRanges(deletes)
}

/** The most bytes that `fold` holds for this update, with its input and its output. It reads no struct. */
export function foldMemory(update: Update): number {
  const { spans, deletes } = update
  const structs = spans.reduce((count, span) => count + span.structs, 0)
  // A span may be followed by a gap and by the end of a section. A table that grows leaves its smaller ones behind.
  const [rows, guess] = [structs + 2 * spans.length, guessRows(sizeOf(update))]
  const inputRows = rows < guess ? rows : 3 * rows
  // Each struct also has a row in the output's table, and a byte for its place. A delete may cut it twice.
  const tables = ROW_BYTES * (inputRows + structs) + structs + (RANGE_BYTES + 2 * ROW_BYTES) * countRanges(deletes)
  return sizeOf(update) + outputCapacity(update) + tables + POINTER_BYTES * (spans.length + deletes.length)
}
