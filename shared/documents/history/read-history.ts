import { inGroups } from '../../async/in-groups.ts'
import { inSlices } from '../../async/slices.ts'
import type { Backends } from '../../backends.ts'
import { ByteWriter } from '../../bytes/writer.ts'
import { withLog, YrelayError } from '../../errors.ts'
import { decodeChunk, type Chunk } from '../../history/chunk.ts'
import { encodeMarks } from '../../history/encoding.ts'
import type { StoredHistory } from '../../history/history.ts'
import type { Marks } from '../../history/marks.ts'
import { Credits } from '../../segments/credits.ts'
import { storedStart, type ChunkKey } from '../../segments/history-keys.ts'
import type { Listing } from '../../segments/listing.ts'
import { marksOf, type KeyedSegment } from '../../segments/marks.ts'
import { sizeBounds } from '../../segments/size.ts'
import { readUnsaved, type Unsaved } from '../../segments/unsaved.ts'
import { untilListed } from '../../segments/until-listed.ts'
import type { Whole } from '../../segments/whole.ts'
import { mergeInSlices, scanInSlices, type Update } from '../../update/index.ts'
import type { Job } from '../../work/job.ts'
import { alive, wholeOf } from '../read.ts'
import { firstMoment, laterThanStored } from './record.ts'

/** A document with the part of its history that no fold has moved yet. */
export interface Recent {
  whole: Whole
  listing: Listing
  marks: Marks
  /** The first moment that is still kept. */
  start: number
}

/**
 * The document and all of its history, with every edit that was safe before this call. Give `history` to a task,
 * which calls `openHistory`. Throws `no-history`, `not-found` or `deleted`.
 */
export async function readHistory(
  backends: Backends,
  room: string,
  job: Job,
): Promise<{ whole: Whole; history: StoredHistory }> {
  checkHistoryIsOn(backends)
  const { chunks, ...recent } = await readAllHistory(backends, room, job)
  return { whole: recent.whole, history: await assemble(recent, chunks) }
}

export function checkHistoryIsOn({ historyKeep }: Backends): void {
  if (historyKeep === undefined)
    throw new YrelayError('no-history', 'History is off. HISTORY_KEEP (in the library, historyKeep) turns it on')
}

/** The chunks are those of the listing, in its order. */
export function readAllHistory(backends: Backends, room: string, job?: Job): Promise<Recent & { chunks: Chunk[] }> {
  return untilListed('a part of the history', async () => {
    const recent = await readRecent(backends, room, job)
    const keys = recent.listing.history?.chunks ?? []
    job?.willLoad(boundsWith(recent.listing, keys))
    const chunks = await readChunks(backends, keys)
    return chunks && { ...recent, chunks }
  })
}

export async function assemble({ whole, marks, start }: Recent, chunks: Chunk[]): Promise<StoredHistory> {
  const dropped: Update[] = []
  // One fold may have dropped an item's content, and a later one its place.
  for (const part of ['content', 'places'] as const)
    for (const chunk of chunks) dropped.push(await scanInSlices(chunk[part]))
  const encoded = new ByteWriter()
  for (const part of [...chunks.map((chunk) => chunk.marks), await inSlices(encodeMarks(marks))]) encoded.buffer([part])
  return { state: whole.update, dropped: await mergeInSlices(dropped), marks: encoded.toBytes(), start }
}

/** Throws `not-found` or `deleted`. */
export async function readRecent(backends: Backends, room: string, job?: Job): Promise<Recent> {
  const { log, segments, historyKeep = Infinity } = backends
  const unsaved = await readUnsaved(log, room, { withMarks: true })
  const listed = await segments.list(room)
  job?.willLoad(sizeBounds(listed.segments))
  const stored = await segments.load(room, listed)
  const listing = alive(stored.listing)
  const whole = await wholeOf(stored, unsaved)
  if (!whole.exists) throw new YrelayError('not-found', 'There is no such document')

  const parts = [...stored.segments, ...(await unrecorded(unsaved, listing))]
  const marks = await marksOf(parts, logged(unsaved, listing), job)
  const begun = firstMoment(listing, parts, marks)
  const expired = historyKeep === Infinity ? 0 : (await withLog(log.time(room))) - historyKeep
  return { whole, listing, marks, start: Math.max(begun, listing.history ? storedStart(listing.history) : 0, expired) }
}

/** Gives nothing if one is gone, which means that another has replaced it. */
export async function readChunks({ segments }: Backends, keys: ChunkKey[]): Promise<Chunk[] | undefined> {
  const chunks = await inGroups(keys, ({ key }) => segments.blobs.get(key, decodeChunk))
  return chunks.every((chunk) => chunk !== undefined) ? chunks : undefined
}

export function boundsWith(
  { segments }: Pick<Listing, 'segments'>,
  chunks: ChunkKey[],
): { atLeast: number; atMost: number } {
  const { atLeast, atMost } = sizeBounds(segments)
  const bytes = chunks.reduce((sum, chunk) => sum + chunk.bytes, 0)
  return { atLeast: atLeast + bytes, atMost: atMost + bytes }
}

function logged({ generation, marks, events, times }: Unsaved, listing: Listing): Marks[] {
  if (!marks || generation !== listing.generation) return []
  return [laterThanStored(marks, { lastEdit: events.at(-1)?.time ?? 0, times }, listing.segments)?.marks ?? marks]
}

/** Entries with too many ranges to record, as the segment that they will be. */
async function unrecorded(unsaved: Unsaved, { generation }: Listing): Promise<KeyedSegment[]> {
  if (!unsaved.isUnrecorded || unsaved.generation !== generation) return []
  const [update, order] = [await mergeInSlices(unsaved.updates), unsaved.events.at(-1)!.time]
  return [{ key: '', kind: 'delta', weight: 0, order, update, credits: new Credits().encode() }]
}
