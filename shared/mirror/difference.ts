import { createHash } from 'node:crypto'
import { isStepDone, type Steps } from '../async/slices.ts'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { fromRanges, toRanges } from '../update/deletes.ts'
import { subtractSpans } from '../update/diff.ts'
import { addRange, type Ranges } from '../update/ranges.ts'
import { byClient, type Deletes, type Span, type Update } from '../update/update.ts'

// Finds what one copy of a document lacks of another, in two steps. A state vector would name every client, and be
// answered with every delete.
// 1. The source sorts the clients into groups, and gives a digest of each.
// 2. For the groups that differ, the mirror gives a summary: each client's clocks, and digests of runs of its deletes.

export const MOST_GROUPS = 1024
const SHORTEST_RUN = 16

/** By client. */
export type Holdings = Map<number, { clocks: Ranges; deletes: Ranges }>

/** The deleted ranges that start from this clock on, and before the next run's. */
interface Run {
  from: number
  digest: string
}

export function* holdingsOf({ spans, deletes }: Update): Steps<Holdings> {
  const holdings: Holdings = new Map()
  const of = (client: number): { clocks: Ranges; deletes: Ranges } =>
    holdings.get(client) ?? holdings.set(client, { clocks: [], deletes: [] }).get(client)!
  for (const { client, clock, endClock } of spans) {
    addRange(of(client).clocks, clock, endClock)
    if (isStepDone()) yield
  }
  for (const own of deletes) {
    const ranges = yield* toRanges([own])
    if (ranges.length > 0) of(own.client).deletes = ranges
  }
  return holdings
}

export function* groupDigests(holdings: Holdings, groups = groupsFor(holdings.size)): Steps<string[]> {
  const hashes = Array.from({ length: groups }, () => createHash('sha256'))
  for (const [client, { clocks, deletes }] of [...holdings].sort(([a], [b]) => a - b)) {
    hashes[client % groups]!.update(`${client}:${clocks.join()}/${deletes.join()};`)
    if (isStepDone()) yield
  }
  return hashes.map((hash) => hash.digest('base64url').slice(0, 16))
}

/** Gives nothing if all groups are equal. */
export function* summarize(holdings: Holdings, theirDigests: string[]): Steps<Uint8Array | undefined> {
  const groups = theirDigests.length
  const differs = (yield* groupDigests(holdings, groups)).map((digest, group) => digest !== theirDigests[group])
  if (!differs.includes(true)) return undefined
  const clients = [...holdings].filter(([client]) => differs[client % groups])
  const writer = new ByteWriter().buffer([Uint8Array.from(differs, Number)]).uint(clients.length)
  for (const [client, { clocks, deletes }] of clients) {
    writer.uint(client).uint(clocks.length / 2)
    clocks.forEach((clock, index) => writer.uint(clock - (clocks[index - 1] ?? 0)))
    // Longer runs make the summary shorter, and the answer longer.
    const step = 2 * Math.max(SHORTEST_RUN, Math.ceil(2 * Math.sqrt(deletes.length)))
    writer.uint(Math.ceil(deletes.length / step))
    for (let index = 0; index < deletes.length; index += step) {
      writer.uint(index === 0 ? 0 : deletes[index]!).string(digestOf(deletes.slice(index, index + step)))
      if (isStepDone()) yield
    }
    if (isStepDone()) yield
  }
  return writer.toBytes()
}

/** All that the summary's author lacks of an update, and some deletes near those that it lacks. */
export function* difference(update: Update, summary: Uint8Array): Steps<Update> {
  const { isWanted, held, runs } = yield* readSummary(summary)
  const deletes: Deletes[] = []
  for (const own of update.deletes.filter(isWanted)) {
    const ranges = yield* rangesToSend(yield* toRanges([own]), runs.get(own.client) ?? [])
    if (ranges.length > 0) deletes.push(yield* fromRanges(own.client, ranges))
  }
  return { spans: yield* subtractSpans(update.spans.filter(isWanted), held), deletes }
}

function* rangesToSend(ranges: Ranges, runs: Run[]): Steps<Ranges> {
  if (runs.length === 0) return ranges
  const differing: Ranges[] = []
  let end = 0
  for (const [index, { digest }] of runs.entries()) {
    const start = end
    while (end < ranges.length && ranges[end]! < (runs[index + 1]?.from ?? Infinity)) end += 2
    const own = ranges.slice(start, end)
    if (digestOf(own) !== digest) differing.push(own)
    if (isStepDone()) yield
  }
  return differing.flat()
}

function* readSummary(
  summary: Uint8Array,
): Steps<{ isWanted: (part: { client: number }) => boolean; held: Span[]; runs: Map<number, Run[]> }> {
  const reader = new ByteReader(summary, 'summary')
  const differs = reader.buffer()
  if (differs.length === 0) reader.fail('it has no groups')
  const [held, runs] = [[] as Span[], new Map<number, Run[]>()]
  for (let clients = reader.count(); clients > 0; clients--) {
    const client = reader.uint()
    if (runs.has(client)) reader.fail('a client comes twice')
    for (let left = reader.count(), endClock = 0; left > 0; left--) {
      const clock = endClock + reader.uint()
      endClock = clock + (reader.uint() || reader.fail('a range is empty'))
      // Only its clocks are looked at.
      held.push({ client, clock, endClock, bytes: summary, start: 0, end: 0, structs: 0 })
      if (isStepDone()) yield
    }
    const own: Run[] = []
    for (let left = reader.count(); left > 0; left--) {
      own.push({ from: reader.uint(), digest: reader.string() })
      if (isStepDone()) yield
    }
    runs.set(client, own)
    if (isStepDone()) yield
  }
  reader.expectEnd()
  return { isWanted: ({ client }) => differs[client % differs.length] !== 0, held: held.sort(byClient), runs }
}

function groupsFor(clients: number): number {
  return Math.min(Math.ceil(Math.sqrt(clients)) || 1, MOST_GROUPS)
}

function digestOf(ranges: Ranges): string {
  return createHash('sha256').update(ranges.join()).digest('base64url').slice(0, 12)
}
