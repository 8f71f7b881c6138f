import { changeIdOf } from './change-id.ts'
import { INSERTED, type Marks } from './marks.ts'

const LONGEST_PAUSE = 10_000
/** A run also ends at each multiple of this, so that someone who never pauses has more than one change. */
const PERIOD = 10 * 60_000

/** One user's run of edits. It ends when they pause, or when someone else edits. */
export interface Change {
  /** Names the moment just after it. */
  id: string
  /** Empty if nobody is known. */
  user: string
  /** The ISO times of its first edit and its last. */
  from: string
  to: string
  /** In Yjs's units: one for each UTF-16 unit of text, value, node or bound of formatting. */
  inserted: number
  deleted: number
  /** The user gave their own name, or may have brought back someone else's edits that the log had lost. */
  unverified?: true
  /** It is a restore or a rollback. */
  restored?: true
  /** It stands for all that was edited in a stretch for which no history was kept. */
  unrecorded?: true
}

/** The first row of the change that this row is in. */
export function startOfChange({ times, authors, authorIndexes }: Marks, row: number): number {
  const { restored, unrecorded } = authors[authorIndexes[row]!]!
  const pause = restored || unrecorded ? 0 : LONGEST_PAUSE
  const period = Math.floor(times[row]! / PERIOD) * PERIOD
  while (
    row > 0 &&
    authorIndexes[row - 1] === authorIndexes[row] &&
    times[row]! - times[row - 1]! <= pause &&
    times[row - 1]! >= period
  )
    row--
  return row
}

/** Of the rows from `first` to before `end`. `start` is the history's. */
export function describeChange(marks: Marks, first: number, end: number, start: number): Change {
  const { user, unverified, restored, unrecorded } = marks.authors[marks.authorIndexes[first]!]!
  const counts = { inserted: 0, deleted: 0 }
  for (let row = first; row < end; row++)
    counts[marks.kinds[row] === INSERTED ? 'inserted' : 'deleted'] += marks.lengths[row]!
  const from = unrecorded ? Math.max(marks.times[first - 1] ?? start, start) : marks.times[first]!
  return {
    id: changeIdOf(marks, end - 1),
    user,
    from: new Date(from).toISOString(),
    to: new Date(marks.times[end - 1]!).toISOString(),
    ...counts,
    ...(unverified && { unverified }),
    ...(restored && { restored }),
    ...(unrecorded && { unrecorded }),
  }
}
