import { inSlices } from '../async/slices.ts'
import { countMarks, decodeMarks } from '../history/encoding.ts'
import { MARK_BYTES } from '../history/history.ts'
import { joinMarks } from '../history/join.ts'
import type { Marks } from '../history/marks.ts'
import { rangesIn, unrecordedMarks } from '../history/recorder.ts'
import { mergeInSlices, sizeOf } from '../update/index.ts'
import { marksIn } from './credits.ts'
import type { SegmentKey } from './keys.ts'
import type { Segment } from './segment.ts'

export type KeyedSegment = Segment & SegmentKey

/** A job, which may refuse. */
export interface Reserver {
  need(purpose: string, bytes: number): void
}

/** As loaded, and as joined and stored again. */
const COPIES = 3

/** Whether it was written for a document that has history. */
export function isMarked({ credits }: Segment): boolean {
  return marksIn(credits) !== undefined
}

/** About how many marks `marksOf` works on. A base's ranges count, since each can cut a mark in two. */
export function countMarksOf(segments: readonly KeyedSegment[]): number {
  return segments.reduce((sum, { kind, credits, update }) => {
    const marks = kind === 'base' ? undefined : marksIn(credits)
    return sum + (marks ? countMarks(marks) : rangesIn(update))
  }, 0)
}

/**
 * The marks that are in no chunk yet: those of these segments, and then the `later` ones. What a base holds was marked
 * before it was folded. A segment that was saved without history counts as one unrecorded edit, at its end.
 */
export async function marksOf(
  segments: readonly KeyedSegment[],
  later: readonly Marks[] = [],
  job?: Reserver,
): Promise<Marks> {
  const count = later.reduce((sum, marks) => sum + marks.count, countMarksOf(segments))
  const size = segments.reduce((sum, { update }) => sum + sizeOf(update), 0)
  job?.need("Working on this document's history", COPIES * size + MARK_BYTES * count)
  const [recorded, unrecorded]: [Marks[], Marks[]] = [[], []]
  for (const { kind, credits, order, update } of segments) {
    if (kind === 'base') continue
    const marks = marksIn(credits)
    if (marks) recorded.push(await inSlices(decodeMarks(marks)))
    else unrecorded.push(await inSlices(unrecordedMarks(order, update)))
  }
  const bases = segments.filter(({ kind }) => kind === 'base').map(({ update }) => update)
  return inSlices(joinMarks([...recorded, ...later, ...unrecorded], await mergeInSlices(bases)))
}
