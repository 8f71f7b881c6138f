import { isStepDone, type Steps } from '../async/slices.ts'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { addRange, subtractRanges, uniteRanges, type Ranges } from './ranges.ts'
import { firstIndex, type Deletes, type Update } from './update.ts'

/** All that these parts of one client delete. */
export function* uniteDeletes(parts: readonly Deletes[]): Steps<Deletes> {
  return yield* fromRanges(parts[0]!.client, yield* toRanges(parts))
}

/** What `deletes` deletes and `held` does not. */
export function* subtractDeletes(deletes: readonly Deletes[], held: readonly Deletes[]): Steps<Deletes[]> {
  const left: Deletes[] = []
  for (const own of deletes) {
    const theirs = held[firstIndex(held, ({ client }) => client <= own.client)]
    if (theirs?.client !== own.client) left.push(own)
    // Usually they are equal: a client that reconnects repeats the delete set that it was sent.
    else if (!areEqual(own, theirs)) left.push(...(yield* without(own, yield* toRanges([theirs]))))
    if (isStepDone()) yield
  }
  return left
}

/** The deletes of content that the update does not have. They wait for it, perhaps for ever. */
export function* waitingDeletes({ spans, deletes }: Update): Steps<Deletes[]> {
  const waiting: Deletes[] = []
  for (const own of deletes) {
    const held: Ranges = []
    let index = firstIndex(spans, ({ client }) => client <= own.client)
    for (let span = spans[index]; span?.client === own.client; span = spans[++index]) {
      addRange(held, span.clock, span.endClock)
      if (isStepDone()) yield
    }
    waiting.push(...(yield* without(own, held)))
  }
  return waiting
}

/** How many characters and values an update deletes. It keeps no range in memory, so one that is repeated counts twice. */
export function deletedLength(update: Update): number {
  let length = 0
  forEachDelete(update, (_, clock, endClock) => (length += endClock - clock))
  return length
}

/** Visits the ranges in the order of the bytes, where they may overlap. */
export function forEachDelete(
  { deletes }: Update,
  visit: (client: number, clock: number, endClock: number) => void,
): void {
  for (const { client, bytes, start } of deletes) {
    const reader = new ByteReader(bytes, 'update', start)
    for (let left = reader.uint(); left > 0; left--) {
      const clock = reader.uint()
      visit(client, clock, clock + reader.uint())
    }
  }
}

function areEqual(a: Deletes, b: Deletes): boolean {
  return Buffer.compare(a.bytes.subarray(a.start, a.end), b.bytes.subarray(b.start, b.end)) === 0
}

function* without(deletes: Deletes, held: Ranges): Steps<Deletes[]> {
  const left = yield* subtractRanges(yield* toRanges([deletes]), held)
  return left.length > 0 ? [yield* fromRanges(deletes.client, left)] : []
}

/** A merge sort of the runs that are already in order, which are usually the parts themselves. */
export function* toRanges(parts: readonly Deletes[]): Steps<Ranges> {
  const runs: Ranges[] = []
  let run: Ranges = []
  for (const { bytes, start } of parts) {
    const reader = new ByteReader(bytes, 'update', start)
    for (let left = reader.uint(); left > 0; left--) {
      const clock = reader.uint()
      if (run.length > 0 && clock < run[run.length - 2]!) {
        while (runs.length > 0 && runs.at(-1)!.length <= 2 * run.length) run = yield* uniteRanges(runs.pop()!, run)
        runs.push(run)
        run = []
      }
      addRange(run, clock, clock + reader.uint())
      if (isStepDone()) yield
    }
  }
  while (runs.length > 0) run = yield* uniteRanges(runs.pop()!, run)
  return run
}

export function* fromRanges(client: number, ranges: Ranges): Steps<Deletes> {
  const writer = new ByteWriter().uint(ranges.length / 2)
  for (let index = 0; index < ranges.length; index += 2) {
    writer.uint(ranges[index]!).uint(ranges[index + 1]! - ranges[index]!)
    if (isStepDone()) yield
  }
  const bytes = writer.toBytes()
  return { bytes, start: 0, end: bytes.length, client }
}
