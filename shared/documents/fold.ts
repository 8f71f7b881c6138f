import { inSlices } from '../async/slices.ts'
import type { Backends } from '../backends.ts'
import { freeAround } from '../bytes/free.ts'
import { encodeChunk } from '../history/chunk.ts'
import { encodeMarks } from '../history/encoding.ts'
import { MarkList } from '../history/marks.ts'
import { joinCredits } from '../segments/credits.ts'
import { begunKey, chunkKey, type ChunkKey } from '../segments/history-keys.ts'
import type { Listing } from '../segments/listing.ts'
import { isMarked, marksOf, type KeyedSegment } from '../segments/marks.ts'
import { mergeInSlices, type Update } from '../update/index.ts'
import type { Job } from '../work/job.ts'
import { firstMoment } from './history/record.ts'

/** A V1 update with nothing in it. */
const EMPTY_BYTES = 2

/**
 * Replaces all of a listing's segments with one base, and gives its size. Gives nothing if something else has replaced
 * one of them. With `endsHistory`, the marks and what the fold drops are not kept.
 */
export async function foldSegments(
  backends: Backends,
  job: Job,
  room: string,
  listing: Listing,
  { endsHistory = false } = {},
): Promise<number | undefined> {
  const { segments } = backends
  const parts = await segments.readOwn(listing.segments)
  if (!parts) return undefined
  const credits = joinCredits(parts)
  const keepDeleted = backends.keepDeleted.has(room)
  const hasHistory = !endsHistory && (listing.history !== undefined || parts.some(isMarked))
  const { update, index } = hasHistory
    ? await foldIntoHistory(backends, job, room, listing, parts)
    : await job.run('fold', { update: await takeUpdates(parts), keepDeleted }, { freesInput: true })

  const { generation, segments: replaces } = listing
  const marks = hasHistory ? new MarkList().toMarks() : undefined
  // Right behind its inputs, so that its order still tells when the document was last edited.
  await segments.add(room, { generation, kind: 'base', update, index, credits, marks, order: 0, replaces })
  const bytes = update.length
  freeAround([update])
  return bytes
}

/** Stores a chunk, which may take the place of others. */
export async function putChunk(
  { segments: { blobs } }: Backends,
  room: string,
  generation: number,
  { body, from, to }: { body: Uint8Array; from: number; to: number },
  replaces: readonly ChunkKey[] = [],
): Promise<void> {
  await blobs.put(chunkKey(room, generation, { from, to, bytes: body.length }, replaces), body, { isArchive: true })
  await blobs.delete(replaces.map(({ key }) => key))
}

/** The history is stored before the base is, so whatever a base lacks is in a chunk. */
async function foldIntoHistory(
  backends: Backends,
  job: Job,
  room: string,
  listing: Listing,
  parts: KeyedSegment[],
): Promise<{ update: Uint8Array; index: Uint8Array }> {
  const marks = await marksOf(parts, [], job)
  const start = firstMoment(listing, parts, marks)
  const lastEdit = Math.max(...parts.map(({ order }) => order))
  // The newest base first, or what an older one still holds would be dropped a second time, perhaps after its erasure.
  parts.unshift(...parts.splice(0, parts.filter(({ kind }) => kind === 'base').length).reverse())
  const input = { update: await takeUpdates(parts), keepDeleted: backends.keepDeleted.has(room) }
  const { content, places, ...folded } = await job.run('foldAndKeep', input, { freesInput: true })

  if (listing.history?.begun === undefined)
    await backends.segments.blobs.putMark(begunKey(room, listing.generation, start), '')
  if (marks.count > 0 || content.length > EMPTY_BYTES || places.length > EMPTY_BYTES) {
    const body = encodeChunk({ marks: await inSlices(encodeMarks(marks)), content, places })
    const [from, to] = [marks.times[0] ?? lastEdit, marks.times.at(-1) ?? lastEdit]
    await putChunk(backends, room, listing.generation, { body, from, to })
  }
  return folded
}

/** Empties the list, so that the fold can free their bytes. */
function takeUpdates(parts: KeyedSegment[]): Promise<Update> {
  return mergeInSlices(parts.splice(0).map((part) => part.update))
}
