import { isStepDone, type Steps } from '../async/slices.ts'
import { toRanges } from '../update/deletes.ts'
import { addRange, type Ranges } from '../update/ranges.ts'
import { firstIndex, type Update } from '../update/update.ts'
import { ClockSet } from './clock-set.ts'
import { INSERTED, MarkList, type Copy, type Marks } from './marks.ts'

const NOTHING: Update = { spans: [], deletes: [] }

/**
 * Puts marks in the order of their times, and leaves each clock to whoever brought it first. Of two at one time, the
 * earlier part's counts. What `held` inserts or deletes was there before them all.
 */
export function* joinMarks(parts: readonly Marks[], held = NOTHING): Steps<Marks> {
  const joined = new MarkList(parts.reduce((count, part) => count + part.count, 0))
  const known = [new Map<number, ClockSet>(), new Map<number, ClockSet>()]
  const cursors = parts
    .filter(({ count }) => count > 0)
    .map((part) => ({ part, row: 0, indexes: new Array<number | undefined>(part.authors.length) }))

  while (cursors.length > 0) {
    const nextTimes = cursors.map(({ part, row }) => part.times[row]!)
    const first = nextTimes.reduce((best, time, index) => (time < nextTimes[best]! ? index : best), 0)
    // It goes on until another part is due. Most do not overlap, and are taken in one go.
    const until = nextTimes.reduce(
      (soonest, time, index) => (index === first ? soonest : Math.min(soonest, index < first ? time - 1 : time)),
      Infinity,
    )
    const cursor = cursors[first]!
    const { kinds, clients, clocks, lengths, times, authorIndexes, authors, count } = cursor.part
    const keep = (clock: number, endClock: number): void => {
      const { row, indexes } = cursor
      const author = (indexes[authorIndexes[row]!] ??= joined.indexOf(authors[authorIndexes[row]!]!))
      joined.add(kinds[row]!, clients[row]!, clock, endClock - clock, times[row]!, author)
    }
    for (let { row } = cursor; row < count && times[row]! <= until; row = ++cursor.row) {
      const [kind, client] = [kinds[row]!, clients[row]!]
      let clockSet = known[kind]!.get(client)
      if (!clockSet) known[kind]!.set(client, (clockSet = new ClockSet(yield* rangesIn(held, kind, client))))
      clockSet.add(clocks[row]!, clocks[row]! + lengths[row]!, keep)
      if (isStepDone()) yield
    }
    if (cursor.row === count) cursors.splice(first, 1)
  }

  return { ...joined.toMarks(), copies: copiesIn(parts) }
}

/**
 * As `joinMarks`, for chunks and the marks that are in none yet. Each of those leaves out what its base held, so they
 * repeat each other only if they were made of the same segments, and then their times overlap.
 */
export function* joinStored(stored: readonly Marks[]): Steps<Marks> {
  const parts = stored.filter(({ count }) => count > 0)
  if (parts.some(({ times }, index) => index > 0 && times[0]! <= parts[index - 1]!.times.at(-1)!))
    return yield* joinMarks(stored)
  const joined = new MarkList(parts.reduce((count, part) => count + part.count, 0))
  for (const part of parts) {
    for (const column of ['kinds', 'clients', 'clocks', 'lengths', 'times'] as const)
      joined[column].set(part[column], joined.count)
    const indexes = part.authors.map((author) => joined.indexOf(author))
    for (let row = 0; row < part.count; row++) joined.authorIndexes[joined.count++] = indexes[part.authorIndexes[row]!]!
    yield
  }
  return { ...joined.toMarks(), copies: copiesIn(stored) }
}

function copiesIn(parts: readonly Marks[]): Copy[] {
  return [
    ...new Map(parts.flatMap(({ copies }) => copies).map((copy) => [`${copy.client} ${copy.clock}`, copy])).values(),
  ]
}

function* rangesIn({ spans, deletes }: Update, kind: number, client: number): Steps<Ranges> {
  if (kind !== INSERTED) {
    const own = deletes[firstIndex(deletes, (other) => other.client <= client)]
    return own?.client === client ? yield* toRanges([own]) : []
  }
  const ranges: Ranges = []
  let index = firstIndex(spans, (other) => other.client <= client)
  for (let span = spans[index]; span?.client === client; span = spans[++index])
    addRange(ranges, span.clock, span.endClock)
  return ranges
}
