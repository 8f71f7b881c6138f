import { inSlices } from '../async/slices.ts'
import { decodeMarks } from '../history/encoding.ts'
import { joinMarks } from '../history/join.ts'
import type { Marks } from '../history/marks.ts'
import { Recorder } from '../history/recorder.ts'
import { mergeInSlices } from '../update/index.ts'
import { marksIn } from './credits.ts'
import type { SegmentKey } from './keys.ts'
import type { Segment } from './segment.ts'

export type KeyedSegment = Segment & SegmentKey

/** Whether it was written for a document that has history. */
export function isMarked({ credits }: Segment): boolean {
  return marksIn(credits) !== undefined
}

/**
 * The marks that are in no chunk yet: those of these segments, and then the `later` ones. What a base holds was marked
 * before it was folded. A segment that was saved without history counts as one unrecorded edit, at its end.
 */
export async function marksOf(segments: readonly KeyedSegment[], later: readonly Marks[] = []): Promise<Marks> {
  const [recorded, unrecorded]: [Marks[], Marks[]] = [[], []]
  for (const { kind, credits, order, update } of segments) {
    if (kind === 'base') continue
    const marks = marksIn(credits)
    if (marks) recorded.push(await inSlices(decodeMarks(marks)))
    else unrecorded.push(await inSlices(new Recorder().add({ user: '', unrecorded: true }, order, update).finish()))
  }
  const bases = segments.filter(({ kind }) => kind === 'base').map(({ update }) => update)
  return inSlices(joinMarks([...recorded, ...later, ...unrecorded], await mergeInSlices(bases)))
}
