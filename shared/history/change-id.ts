import { countAt, type History } from './history.ts'
import { countUpTo, type Marks } from './marks.ts'

// A change's ID names the moment after it: the time of its last mark, and how often the author had changed in that millisecond.

export const CHANGE_ID = /^\d{1,14}-\d{1,9}$/

export function changeIdOf({ times, authorIndexes }: Marks, lastRow: number): string {
  let turns = 0
  for (let row = lastRow; row > 0 && times[row - 1] === times[lastRow]; row--)
    if (authorIndexes[row - 1] !== authorIndexes[row]) turns++
  return `${times[lastRow]}-${turns}`
}

export function timeOfChange(id: string): number {
  return parseInt(id)
}

/** How many leading marks make the document as it was after a change. Throws `no-history` if that is not known. */
export function countAtChange(history: Omit<History, 'update'>, id: string): number {
  const { marks } = history
  const [time, turns] = id.split('-').map(Number) as [number, number]
  const end = countAt(history, time)
  for (let row = countUpTo(marks, time - 1) + 1, left = turns; row < end; row++)
    if (marks.authorIndexes[row - 1] !== marks.authorIndexes[row] && left-- === 0) return row
  return end
}
