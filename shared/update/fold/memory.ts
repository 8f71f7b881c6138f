import { sizeOf, type Update } from '../update.ts'
import { countRanges } from './delete-table.ts'

/** A cut adds an item's first byte, two IDs, a length and two halves of a surrogate pair. */
const CUT_BYTES = 1 + 4 * 8 + 8 + 2
/** A section's count, client and clock, or a gap. */
const HEADER_BYTES = 24
/** In the input's table, with the smaller ones that it has outgrown; in the output's; and its place. */
const ROW_BYTES = 3 * 13 + 13 + 1
const RANGE_BYTES = 16
/** The objects that point to a span or to a client's deletes, in the input and the output, and what is kept by section. */
const SLICE_BYTES = 800

/** No fold of this update is longer. */
export function outputCapacity(update: Update): number {
  const { spans, deletes } = update
  return sizeOf(update) + HEADER_BYTES * (spans.length + deletes.length + 1) + 2 * CUT_BYTES * countRanges(deletes)
}

/** The most bytes that `fold` holds for this update, with its input and its output. It reads no struct. */
export function foldMemory(update: Update): number {
  const { spans, deletes } = update
  const structs = spans.reduce((count, span) => count + span.structs, 0)
  const tables = ROW_BYTES * structs + (RANGE_BYTES + 2 * 13) * countRanges(deletes)
  return sizeOf(update) + outputCapacity(update) + tables + SLICE_BYTES * (spans.length + deletes.length)
}
