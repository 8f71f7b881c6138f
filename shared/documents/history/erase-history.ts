import type { Backends } from '../../backends.ts'
import { deleted, withLog, YrelayError } from '../../errors.ts'
import { encodeEntry } from '../../log/entry.ts'
import { erasedKey, storedStart, type Erasure } from '../../segments/history-keys.ts'
import { prefixOfDocument } from '../../segments/keys.ts'
import type { Listing } from '../../segments/listing.ts'
import { isMarked } from '../../segments/marks.ts'
import { sizeBounds } from '../../segments/size.ts'
import { readUnsaved } from '../../segments/unsaved.ts'
import { foldSegments } from '../fold.ts'
import { alive } from '../read.ts'
import { settle, store } from '../save.ts'
import { resolveMoment, timeOfMoment, type MomentName } from './moments.ts'
import { checkHistoryIsOn } from './read-history.ts'
import { isFoldDue, isTidyingDue, tidyHistory } from './tidy-history.ts'

const MOST_FOLDS = 16
/** History stays in the store for up to this share of its time longer, so that a document is not rewritten each time. */
export const EXPIRY_SLACK = 1 / 10

/**
 * Makes a moment the history's first. Resolves once nothing that was deleted by then is in a segment, a chunk, a pin, a
 * set-aside entry or the log. After a failure, call it again. With history off, erasing all of it also ends it.
 */
export async function eraseHistory(backends: Backends, room: string, before?: MomentName): Promise<void> {
  const { log, segments } = backends
  const wanted =
    before === undefined ? Infinity : timeOfMoment((await resolveMoment(backends, room, before, 'before')).moment)
  const { generation, history } = alive(await segments.list(room))
  if (!history) checkHistoryIsOn(backends)
  if (backends.keepDeleted.has(room))
    throw new YrelayError('conflict', 'This document is in KEEP_DELETED, so it keeps its deleted content itself')

  const now = await withLog(log.time(room))
  const listing = await emptyLog(backends, room, generation)
  // Only now, since saving moves edits past any segment that is ahead of the log's clock.
  const upTo = Math.min(wanted, Math.max(now, lastOrderIn(listing)))
  await putErasure(backends, room, listing, { upTo, order: await presentTime(backends, room) })
  await foldAll(backends, room, generation)
  await tidyHistory(backends, room, { trimsAll: true })
  for (const area of ['pins', 'set-aside'] as const)
    await segments.blobs.delete(await segments.blobs.list(prefixOfDocument(area, room)))
  if (before === undefined && backends.historyKeep === undefined) await endHistory(backends, room, generation)
  await withLog(log.hurry(room))
}

/** If some of a document's history is too old, marks that as erased, and leaves the rest to a worker's visit. */
export async function expireHistory(backends: Backends, room: string, listing: Listing, now: number): Promise<void> {
  const { log, historyKeep = Infinity } = backends
  const { history, segments, generation } = listing
  if (!history) return
  const overdue = now - historyKeep * (1 + EXPIRY_SLACK)
  // The marks in a segment are later than those in chunks, and its key tells no more of them.
  const isUnfolded = segments.some(({ kind }) => kind !== 'base')
  const isOld =
    history.chunks.some(({ from }) => from <= overdue) ||
    (isUnfolded && Math.max(storedStart(history), history.chunks.at(-1)?.to ?? 0) <= overdue)
  if (isOld) await putErasure(backends, room, listing, { upTo: now - historyKeep, order: lastOrderIn(listing) })
  if (isOld || isFoldDue(listing) || isTidyingDue(listing))
    await withLog(log.append(room, encodeEntry('edits', generation)))
}

/** Saves the log's entries and removes them, since they hold the same text. */
async function emptyLog(backends: Backends, room: string, generation: number): Promise<Listing> {
  const { log, segments } = backends
  const isKnown =
    (await readUnsaved(log, room, { maxBytes: 1 })).last || (await segments.list(room)).segments.length > 0
  if (!isKnown) throw new YrelayError('not-found', 'There is no such document')
  // Of this kind, so that servers look at the store, and a worker does all that follows a save.
  const notice = await withLog(log.append(room, encodeEntry('created', generation)))
  const listing = await settle(
    backends,
    room,
    await store(backends, room, await readUnsaved(log, room, { withMarks: true })),
  )
  if (listing.generation !== generation) throw deleted()
  await withLog(log.dropBefore(room, notice))
  return listing
}

/** From here on, readers begin at its time, and workers fold and trim whatever is older, also what lands later. */
async function putErasure(
  { segments: { blobs } }: Backends,
  room: string,
  { generation, history }: Listing,
  erasure: Omit<Erasure, 'key'>,
): Promise<void> {
  const key = erasedKey(room, generation, erasure)
  await blobs.putMark(key, '')
  const outdone = (history?.erasures ?? []).filter(({ upTo, order }) => upTo <= erasure.upTo && order <= erasure.order)
  await blobs.delete(outdone.map((other) => other.key).filter((other) => other !== key))
}

/** A segment with marks that was saved meanwhile would begin the history again at the next fold. */
async function endHistory(backends: Backends, room: string, generation: number): Promise<void> {
  const { segments, work } = backends
  for (let attempt = 0; attempt < MOST_FOLDS; attempt++) {
    await foldAll(backends, room, generation, { endsHistory: true })
    await segments.blobs.delete((await segments.list(room)).history?.keys ?? [])
    const hasEnded = await work.run({ room }, async (job) => {
      const listed = await segments.list(room)
      job.willLoad(sizeBounds(listed.segments))
      const stored = await segments.load(room, listed)
      return !stored.listing.history && !stored.segments.some(isMarked)
    })
    if (hasEnded) return
  }
  throw new YrelayError('unavailable', 'Something goes on recording this history. Remove HISTORY_KEEP everywhere')
}

async function foldAll(
  backends: Backends,
  room: string,
  generation: number,
  options?: { endsHistory: true },
): Promise<void> {
  for (let attempt = 0, isFolded = false; attempt < MOST_FOLDS; attempt++) {
    const listing = await backends.segments.sweep(room)
    if (listing.generation !== generation) throw deleted()
    if (listing.segments.length === 0 || (isFolded && !isFoldDue(listing))) return
    isFolded = await backends.work.run({ room }, async (job) => {
      job.willLoad(sizeBounds(listing.segments))
      return (await foldSegments(backends, job, room, listing, options)) !== undefined
    })
  }
  throw new YrelayError('unavailable', 'The document is being changed too often to be folded')
}

/** No edit so far is later, even if the log's clock has gone back. */
async function presentTime({ log, segments }: Backends, room: string): Promise<number> {
  return Math.max(await withLog(log.time(room)), lastOrderIn(await segments.list(room)))
}

function lastOrderIn({ segments }: Listing): number {
  return Math.max(0, ...segments.map(({ order }) => order))
}
