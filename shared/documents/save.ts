import type { Backends } from '../backends.ts'
import { explain, withLog } from '../errors.ts'
import type { Marks } from '../history/marks.ts'
import { joinCredits } from '../segments/credits.ts'
import { extendErasure } from '../segments/erasures.ts'
import { escape, prefixOfGeneration } from '../segments/keys.ts'
import type { Listing } from '../segments/listing.ts'
import { weightOf } from '../segments/segments.ts'
import { Slots } from '../segments/slots.ts'
import { readUnsaved, type Unsaved } from '../segments/unsaved.ts'
import { encode, isEmpty, merge } from '../update/index.ts'
import { beginHistory, isRecorded, laterThanStored } from './history/record.ts'

/** A segment that has been put, and has yet to be compared with a listing. */
export interface Delta {
  key: string
  generation: number
  order: number
  marks: Marks | undefined
  isUnrecorded?: boolean
  /** Those of its entries, unless it has been moved. */
  times?: readonly number[]
  /** Its first order, if it has been given a later one. */
  movedFrom?: number
}

export function readForSaving({ log, historyKeep }: Backends, room: string, maxBytes?: number): Promise<Unsaved> {
  return readUnsaved(log, room, { maxBytes, withMarks: historyKeep !== undefined })
}

/** Puts unsaved edits in the store as one small segment, without reading the document. `settle` must follow. */
export async function store(
  { segments }: Backends,
  room: string,
  { generation, updates, credits, marks, isUnrecorded, events, times }: Unsaved,
): Promise<Delta | undefined> {
  const update = merge(updates)
  if (isEmpty(update) && !marks?.count) return undefined
  const order = events.at(-1)!.time
  const segment = { generation, update: encode(update), weight: weightOf(update), credits, marks, order }
  return { key: await segments.add(room, { ...segment, kind: 'delta' }), generation, order, marks, isUnrecorded, times }
}

/** Sweeps, and gives the listing. A save lists only after its put, so the rare cases that a listing shows are mended here. */
export async function settle(
  backends: Backends,
  room: string,
  delta: Delta | undefined,
  maxBytes?: number,
): Promise<Listing> {
  const { log, segments } = backends
  const listing = await segments.sweep(room)
  if (delta?.generation !== listing.generation || !isRecorded(backends, listing)) return listing
  const { key, order, marks, times = [], movedFrom = order } = delta
  const own = listing.segments.filter((segment) => segment.key === key)

  if (delta.isUnrecorded) return listing
  if (!marks) {
    // The document has history, although this process has it off. The first segment stays, in case the log has lost edits since.
    const unsaved = await readUnsaved(log, room, { maxBytes, withMarks: true })
    if (unsaved.isUnrecorded) return listing
    const marked = await store(backends, room, unsaved)
    const after = await settle(backends, room, marked)
    if (!marked || isRecorded(backends, after)) return after
    // The history has been ended meanwhile, and these marks would begin it again. The first segment has the edits.
    await segments.blobs.delete([marked.key])
    return segments.list(room)
  }

  const others = listing.segments.filter((segment) => segment.key !== key)
  const later = laterThanStored(marks, { lastEdit: order, times }, others)
  // Also after the move, for an erasure that came during it.
  await extendErasure(segments.blobs, room, listing, { from: movedFrom, to: later?.order ?? order })
  const [segment] = (later && (await segments.read(own))) ?? []
  if (!segment) {
    await beginHistory(backends, room, listing, { key, marks })
    return listing
  }
  const { generation } = listing
  const moved = {
    generation,
    update: encode(segment.update),
    weight: segment.weight,
    credits: joinCredits([segment]),
    ...later!,
  }
  const newKey = await segments.add(room, { ...moved, kind: 'delta', replaces: own })
  return settle(backends, room, { ...moved, key: newKey, movedFrom })
}

/** Keeps the log entries that cannot be used, for an operator to look at. */
export async function setAside(
  { segments, logger, metrics }: Backends,
  room: string,
  { unusable }: Unsaved,
): Promise<void> {
  // Such an entry may not say which generation it is of.
  const slots = new Slots(segments.blobs, prefixOfGeneration('set-aside', room, 0))
  for (const { position, payload, problem } of unusable) {
    await slots.put(escape(position), payload)
    metrics.count('entries_set_aside')
    logger.error({ room, position, cause: explain(problem) }, 'Set aside a log entry that cannot be used')
  }
}

/** Resolves once all that was in the log is in the store, whether or not a worker is running. */
export async function flush(backends: Backends, room: string): Promise<void> {
  await settle(backends, room, await store(backends, room, await readForSaving(backends, room)))
  // The entries stay unsaved, so that a worker repeats this small save and does all that follows one.
  await withLog(backends.log.hurry(room))
}
