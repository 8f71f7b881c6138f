import type { Author, Marks } from '../marks.ts'

/** What one author did at one time: a run of marks. There is one object for each, so they are compared with `===`. */
export interface MarkedEdit {
  /** Its first mark's row, so earlier edits have lower numbers. */
  order: number
  time: number
  author: Author
}

/** Stands for all that was done before the history began. */
export const BEFORE_HISTORY: MarkedEdit = { order: -1, time: 0, author: { user: '', unrecorded: true } }

/** For each mark, the edit that it is part of. */
export function editsOf({ count, times, authors, authorIndexes }: Marks): MarkedEdit[] {
  const edits = new Array<MarkedEdit>(count)
  for (let row = 0; row < count; row++) {
    const goesOn = row > 0 && times[row] === times[row - 1] && authorIndexes[row] === authorIndexes[row - 1]
    edits[row] = goesOn ? edits[row - 1]! : { order: row, time: times[row]!, author: authors[authorIndexes[row]!]! }
  }
  return edits
}

/** Of two at once, the first given. */
export function earlierOf(a: MarkedEdit | undefined, b: MarkedEdit | undefined): MarkedEdit | undefined {
  return !a || (b && b.order < a.order) ? b : a
}
