import { inSlices } from '../../async/slices.ts'
import type { Backends } from '../../backends.ts'
import { hasCode } from '../../errors.ts'
import { decodeChunk, encodeChunk, joinChunks } from '../../history/chunk.ts'
import { decodeMarks, encodeMarks } from '../../history/encoding.ts'
import { trimChunks } from '../../history/erase.ts'
import { joinMarks } from '../../history/join.ts'
import { countUpTo, MarkList, sliceMarks, type Marks } from '../../history/marks.ts'
import { unrecordedMarks } from '../../history/recorder.ts'
import { begunKey } from '../../segments/history-keys.ts'
import type { Whole } from '../../segments/whole.ts'
import { encode, isEmpty, type Update } from '../../update/index.ts'
import { putChunk } from '../fold.ts'
import { assemble, readAllHistory, readRecent } from './read-history.ts'
import { isRecorded } from './record.ts'

// For backups, which run in a process that serves nobody.

/** All of a document's history, as one encoded chunk. */
export interface CopiedHistory {
  start: number
  chunk: Uint8Array
}

/** With the state that it belongs to. Gives nothing for a document without history. Throws `deleted`. */
export async function copyHistory(
  backends: Backends,
  room: string,
): Promise<{ whole: Whole; history: CopiedHistory } | undefined> {
  if (!isRecorded(backends, await backends.segments.list(room))) return undefined
  const all = await readAllHistory(backends, room).catch((error: unknown) => {
    if (!hasCode(error, 'not-found')) throw error
  })
  if (!all || (!all.listing.history && (all.marks.times.at(-1) ?? 0) <= all.start)) return undefined

  const { whole, marks, chunks, start } = all
  const nothing = encode({ spans: [], deletes: [] })
  const recent = { marks: await inSlices(encodeMarks(marks)), content: nothing, places: nothing }
  const chunk = joinChunks({ bodies: [...chunks, recent].map(encodeChunk) })
  if (chunks.every((_, index) => all.listing.history!.chunks[index]!.from > start))
    return { whole, history: { start, chunk } }

  // What has expired, and is only waiting for a worker, is left out of the copy.
  const stored = await assemble(all, chunks)
  const [trimmed] = trimChunks({
    ...stored,
    state: encode(stored.state),
    dropped: encode(stored.dropped),
    bodies: [chunk],
  })
  return { whole, history: { start, chunk: trimmed?.body ?? chunk } }
}

/** Stores the deleted content of a copied history, and gives the marks for the segment that adds `news` to `held`. */
export async function restoreHistory(
  backends: Backends,
  room: string,
  generation: number,
  { start, chunk }: CopiedHistory,
  { held, news }: { held: Update; news: Update },
): Promise<Marks> {
  const { marks: encoded, ...dropped } = decodeChunk(chunk)
  const copied = await inSlices(decodeMarks(encoded))
  const body = encodeChunk({ ...dropped, marks: await inSlices(encodeMarks(new MarkList().toMarks())) })
  await putChunk(backends, room, generation, {
    body,
    from: start + 1,
    to: Math.max(start + 1, copied.times.at(-1) ?? 0),
  })
  if (isEmpty(held)) await backends.segments.blobs.putMark(begunKey(room, generation, start), '')

  // What the copy has no mark for was there at its start. The times are set last, or it would come first and take all.
  const rest = await inSlices(unrecordedMarks(Number.MAX_SAFE_INTEGER, news))
  const joined = await inSlices(joinMarks([copied, rest], held))
  const unmarked = countUpTo(joined, Number.MAX_SAFE_INTEGER - 1)
  const earliest = { ...sliceMarks(joined, unmarked), times: new Float64Array(joined.count - unmarked).fill(start) }
  return inSlices(joinMarks([earliest, sliceMarks(joined, 0, unmarked)]))
}

/** Whether the document's own history begins too late for a copy's first edit. What it held before a restore keeps its marks. */
export async function beginsAfter(backends: Backends, room: string, { start, chunk }: CopiedHistory): Promise<boolean> {
  const marks = await inSlices(decodeMarks(decodeChunk(chunk).marks))
  const firstEdit = marks.times[countUpTo(marks, start)]
  if (firstEdit === undefined) return false
  const begun = (await backends.segments.list(room)).history?.begun ?? (await readRecent(backends, room)).start
  return begun >= firstEdit
}
