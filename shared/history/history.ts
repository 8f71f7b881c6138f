import { atOnce } from '../async/slices.ts'
import { ByteReader } from '../bytes/reader.ts'
import { YrelayError } from '../errors.ts'
import { encode, merge, scan, sizeOf, type Update } from '../update/index.ts'
import { countMarks, decodeMarks } from './encoding.ts'
import { joinStored } from './join.ts'
import { countUpTo, sliceMarks, type Marks } from './marks.ts'

/** As decoded and as joined, with its place in a set of clocks. */
export const MARK_BYTES = 2 * 37 + 32
/** A dropped range cuts a span of the document. There is an object for it, for the rest, and for that one's bytes. */
const CUT_BYTES = 800

/** A document with its history, as loaded. Spread it into a task's input, and call `openHistory` on the thread. */
export interface StoredHistory<Content = Update> {
  /** The document as it is now. */
  state: Content
  /** The structs whose content, or whose place, folds have dropped from it. */
  dropped: Content
  /** Several encoded lists, each behind its length. */
  marks: Uint8Array
  start: number
}

/** The document is known at both of these times, and not between them. */
export interface Gap {
  from: number
  to: number
}

export interface History {
  /** The whole document, with its present delete set and all the deleted content that is kept. */
  update: Uint8Array
  /** All are later than `start`. What `update` inserts or deletes without a mark was so at `start`. */
  marks: Marks
  /** The first moment, in milliseconds. */
  start: number
  gaps: Gap[]
}

export function openHistory({ state, dropped, marks: encoded, start }: StoredHistory<Uint8Array>): History {
  const all = atOnce(joinStored(partsOf(encoded).map((part) => atOnce(decodeMarks(part)))))
  const marks = sliceMarks(all, countUpTo(all, start))
  const kept = scan(dropped)
  const update = kept.spans.length === 0 ? state : encode(merge([kept, scan(state)]))
  return { update, marks, start, gaps: gapsIn(marks, start) }
}

/** What `openHistory` holds at its peak, beyond its input. */
export function memoryOfOpening(history: StoredHistory): number {
  const [{ state, dropped }, count] = [history, countStoredMarks(history)]
  return 2 * (sizeOf(state) + sizeOf(dropped)) + MARK_BYTES * count + CUT_BYTES * dropped.spans.length
}

export function countStoredMarks({ marks }: StoredHistory): number {
  return partsOf(marks).reduce((sum, part) => sum + countMarks(part), 0)
}

function gapsIn({ count, times, authors, authorIndexes }: Marks, start: number): Gap[] {
  const gaps: Gap[] = []
  if (!authors.some(({ unrecorded }) => unrecorded)) return gaps
  for (let row = 0; row < count; row++) {
    const gap = { from: times[row - 1] ?? start, to: times[row]! }
    if (authors[authorIndexes[row]!]!.unrecorded && gap.from < gap.to) gaps.push(gap)
  }
  return gaps
}

/** How many leading marks make the document as it was at a time. Throws `no-history` if that is not known. */
export function countAt({ marks, start, gaps }: Omit<History, 'update'>, time: number): number {
  if (time < start) throw new YrelayError('no-history', `This document's history starts at ${iso(start)}`)
  const gap = gaps.find(({ from, to }) => from < time && time < to)
  if (gap) throw new YrelayError('no-history', `No history was kept between ${iso(gap.from)} and ${iso(gap.to)}`)
  return countUpTo(marks, time)
}

function partsOf(encoded: Uint8Array): Uint8Array[] {
  const parts: Uint8Array[] = []
  for (const reader = new ByteReader(encoded, 'history'); reader.remaining > 0;) parts.push(reader.buffer())
  return parts
}

function iso(time: number): string {
  return new Date(time).toISOString()
}
