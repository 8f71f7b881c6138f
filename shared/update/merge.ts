import { atOnce, inSlices, isStepDone, type Steps } from '../async/slices.ts'
import { uniteDeletes } from './deletes.ts'
import { subtractSpans } from './diff.ts'
import { byClient, type Deletes, type Span, type Update } from './update.ts'

/** This many are sorted in well under a millisecond. */
const QUICKLY_SORTED = 2048

type Lists<T> = readonly (readonly T[])[]

/**
 * One update that does what all of these do.
 * Where several have the same clocks, the first of them counts, as it does for a client that got them in this order.
 */
export function merge(updates: readonly Update[]): Update {
  return updates.length === 1 ? updates[0]! : atOnce(mergeSteps(updates))
}

export function mergeInSlices(updates: readonly Update[]): Promise<Update> {
  return inSlices(mergeSteps(updates))
}

function* mergeSteps(updates: readonly Update[]): Steps<Update> {
  return {
    spans: yield* mergeSpans(updates.map(({ spans }) => spans).filter(({ length }) => length > 0)),
    deletes: yield* mergeDeletes(updates.map(({ deletes }) => deletes).filter(({ length }) => length > 0)),
  }
}

function* mergeSpans(lists: Lists<Span>): Steps<readonly Span[]> {
  if (lists.length <= 1) return lists[0] ?? []
  const sorted = sortIfFew(lists, byClientAndClock)
  yield
  if (sorted && !sorted.some(overlapsTheOneBefore)) return sorted

  const half = lists.length >> 1
  const earlier = yield* mergeSpans(lists.slice(0, half))
  const later = yield* mergeSpans(lists.slice(half))
  return yield* interleave(earlier, yield* subtractSpans(later, earlier), byClientAndClock)
}

function* mergeDeletes(lists: Lists<Deletes>): Steps<readonly Deletes[]> {
  if (lists.length <= 1) return lists[0] ?? []
  const half = lists.length >> 1
  const sorted =
    sortIfFew(lists, byClient) ??
    (yield* interleave(yield* mergeDeletes(lists.slice(0, half)), yield* mergeDeletes(lists.slice(half)), byClient))

  const united: Deletes[] = []
  for (let start = 0, end = 1; start < sorted.length; start = end++) {
    while (sorted[end]?.client === sorted[start]!.client) end++
    united.push(end - start === 1 ? sorted[start]! : yield* uniteDeletes(sorted.slice(start, end)))
    if (isStepDone()) yield
  }
  return united
}

function sortIfFew<T>(lists: Lists<T>, compare: (a: T, b: T) => number): T[] | undefined {
  const count = lists.reduce((sum, { length }) => sum + length, 0)
  return count <= QUICKLY_SORTED ? lists.flat().sort(compare) : undefined
}

/** Both lists are in order. */
function* interleave<T>(a: readonly T[], b: readonly T[], compare: (a: T, b: T) => number): Steps<T[]> {
  const all: T[] = []
  for (let inA = 0, inB = 0; inA < a.length || inB < b.length;) {
    all.push(inB === b.length || (inA < a.length && compare(a[inA]!, b[inB]!) <= 0) ? a[inA++]! : b[inB++]!)
    if (isStepDone()) yield
  }
  return all
}

function overlapsTheOneBefore(span: Span, index: number, spans: Span[]): boolean {
  return index > 0 && spans[index - 1]!.client === span.client && spans[index - 1]!.endClock > span.clock
}

function byClientAndClock(a: Span, b: Span): number {
  return byClient(a, b) || a.clock - b.clock
}
