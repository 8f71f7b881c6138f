import { inSlices } from '../../async/slices.ts'
import type { Backends } from '../../backends.ts'
import type { Author, Marks } from '../../history/marks.ts'
import { MOST_RECORDED, Recorder } from '../../history/recorder.ts'
import { begunKey } from '../../segments/history-keys.ts'
import type { SegmentKey } from '../../segments/keys.ts'
import type { Listing } from '../../segments/listing.ts'
import { countMarksOf, isMarked, marksOf, type KeyedSegment } from '../../segments/marks.ts'
import type { Update } from '../../update/index.ts'

// What those who put a segment do for its history.

/** A join's order is just past that of its last edit, so a smaller difference says nothing about the clock. */
const CLOCK_TOLERANCE = 1000

/** Whether a document's new edits are marked. One that has history keeps it, whatever this process is told. */
export function isRecorded({ historyKeep }: Backends, { history }: Listing): boolean {
  return historyKeep !== undefined || history !== undefined
}

/** For an update that goes straight to the store. Gives nothing if they would be too many. */
export function marksFor(author: Author, time: number, update: Update): Promise<Marks | undefined> {
  return inSlices(new Recorder().add(author, time, update).finish())
}

/** To be called after a segment with marks was put. The first one stores that the document has history, and since when. */
export async function beginHistory(
  { segments }: Backends,
  room: string,
  listing: Listing,
  { key, marks }: { key: string; marks: Marks },
): Promise<void> {
  if (listing.history?.begun !== undefined) return
  const others = listing.segments.filter((segment) => segment.key !== key)
  const changes = await segments.read(others.filter(({ kind }) => kind !== 'base'))
  // A fold or a join is at work, and the next save tries again.
  if (!changes) return
  // A save has no budget for more. Only the first recorded edit is wanted, which the others can at most make later.
  const counted = countMarksOf(changes) > MOST_RECORDED ? changes.filter(isMarked) : changes
  const all = await marksOf(counted, others.length < listing.segments.length ? [marks] : [])
  const start = firstMoment(listing, changes, all)
  if (start < Infinity) await segments.blobs.putMark(begunKey(room, listing.generation, start), '')
}

/**
 * Of a history that has not stored it yet. A document has been as its unmarked segments have it since the last of them
 * that came before a recorded edit. A new one begins just before its first edit.
 */
export function firstMoment({ segments, history }: Listing, loaded: readonly KeyedSegment[], marks: Marks): number {
  if (history?.begun !== undefined) return history.begun
  const { times, authors, authorIndexes } = marks
  const firstEdit = times.find((_, row) => !authors[authorIndexes[row]!]!.unrecorded) ?? Infinity
  const unmarked = [...segments.filter(({ kind }) => kind === 'base'), ...loaded.filter((one) => !isMarked(one))]
  if (unmarked.length === 0) return Math.min(firstEdit, ...segments.map(({ order }) => order)) - 1
  const earlier = unmarked.filter(({ kind, order }) => kind === 'base' || order <= firstEdit + CLOCK_TOLERANCE)
  const last = Math.max(0, ...earlier.map(({ order }) => order))
  // A join of those segments that is under way will have the next order.
  return last === 0 ? firstEdit - 1 : Math.max(last, Math.min(last + 1, firstEdit - 1))
}

/**
 * If the log's clock has gone back since these other segments were saved, gives the marks no earlier than the last of
 * them, and their segment's order. `times` are those of the entries that the marks were made of.
 */
export function laterThanStored(
  marks: Marks,
  { lastEdit, times }: { lastEdit: number; times: readonly number[] },
  segments: readonly SegmentKey[],
): { marks: Marks; order: number } | undefined {
  const orders = new Set(segments.map((segment) => segment.order))
  const next = Math.max(...orders) + 1
  const movedFrom = (first: number): Marks => ({
    ...marks,
    times: marks.times.map((time) => (time < first ? time : Math.max(time, next))),
  })
  if (next - lastEdit > CLOCK_TOLERANCE) return { marks: movedFrom(0), order: next }

  // The clock may have caught up since. Entries up to one that a segment ends in are only being saved again.
  const firstNew = times[times.findLastIndex((time) => orders.has(time)) + 1] ?? Infinity
  // A segment just past the last edit may be a copy of these entries that was moved, and then these are their only true times.
  if (next > lastEdit || next - firstNew <= CLOCK_TOLERANCE) return undefined
  // Marks that a server wrote again are earlier than their entry, and have to stay so.
  return { marks: movedFrom(firstNew), order: lastEdit + 1 }
}
