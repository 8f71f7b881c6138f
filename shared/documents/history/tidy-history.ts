import { inGroups } from '../../async/in-groups.ts'
import type { Backends } from '../../backends.ts'
import { withLog, YrelayError } from '../../errors.ts'
import { encodeChunk } from '../../history/chunk.ts'
import { encodeEntry } from '../../log/entry.ts'
import { storedStart, type ChunkKey, type HistoryKeys } from '../../segments/history-keys.ts'
import type { Listing } from '../../segments/listing.ts'
import { budget } from '../../work/budget.ts'
import { putChunk } from '../fold.ts'
import { assemble, boundsWith, readAllHistory } from './read-history.ts'

// Keeps a document's chunks few, and free of what came before its history's start. It goes by the keys alone, so
// anyone can take up what a process that died has left.

const MOST_STEPS = 64
const FEWEST_JOINED = 4
const SMALL_CHUNK = 32 * 1024
const LARGEST_JOIN = 8 * 1024 * 1024
/** Generous, since a join that does not fit would be tried after every fold. */
const COPIES_IN_JOINING = 64

/** Whether a segment may still hold something that was erased. */
export function isFoldDue({ segments, history }: Listing): boolean {
  const order = Math.max(-1, ...(history?.erasures ?? []).map((erasure) => erasure.order))
  const older = segments.filter((segment) => segment.order <= order)
  const bases = segments.filter(({ kind }) => kind === 'base')
  return older.some(({ kind }) => kind !== 'base' || bases.length > 1)
}

/**
 * To be called with the listing after a join or a fold, which may have stored again what was erased meanwhile.
 * The room may have left the log by then, so an empty entry brings a worker back to it.
 */
export async function requestFoldIfDue({ log }: Backends, room: string, listing: Listing): Promise<void> {
  if (isFoldDue(listing)) await withLog(log.append(room, encodeEntry('edits', listing.generation)))
}

export function isTidyingDue({ history }: Listing): boolean {
  return (
    history !== undefined &&
    (history.chunks.some(({ from }) => from <= storedStart(history)) || toJoin(history).length > 0)
  )
}

/** With `trimsAll`, it looks into every chunk once, whatever its key says. */
export async function tidyHistory(backends: Backends, room: string, { trimsAll = false } = {}): Promise<void> {
  const { segments } = backends
  for (let step = 0; step < MOST_STEPS; step++) {
    const listing = await segments.sweep(room)
    const { history } = listing
    if (!history || history.chunks.length === 0 || !(trimsAll || isTidyingDue(listing))) return
    const start = storedStart(history)
    const past = history.chunks.filter(({ to }) => to <= start)
    // First, since it takes no memory, and makes the rest fit.
    if (past.length > 0) {
      await segments.blobs.delete(past.map(({ key }) => key))
    } else if (trimsAll || history.chunks.some(({ from }) => from <= start)) {
      await trim(backends, room)
      trimsAll = false
    } else {
      await join(backends, room, listing, toJoin(history))
    }
  }
  throw new YrelayError('unavailable', "The document's history is being changed too often to be tidied")
}

/**
 * Neighbours that together are no larger than all that came after them. So their number grows with the logarithm of
 * the history, and so does how often a byte is rewritten, while the newest marks are always in small chunks.
 */
function toJoin({ chunks }: HistoryKeys): ChunkKey[] {
  const largest = Math.min(LARGEST_JOIN, budget.mostForOneJob / COPIES_IN_JOINING)
  for (let end = chunks.length, newer = 0; end >= FEWEST_JOINED; newer += chunks[--end]!.bytes) {
    let spare = Math.min(Math.max(newer, SMALL_CHUNK), largest)
    const first = chunks.slice(0, end).findLastIndex(({ bytes }) => (spare -= bytes) < 0) + 1
    if (end - first >= FEWEST_JOINED) return chunks.slice(first, end)
  }
  return []
}

function join(backends: Backends, room: string, { generation }: Listing, inputs: ChunkKey[]): Promise<void> {
  return backends.work.run({ room }, async (job) => {
    job.willLoad(boundsWith({ segments: [] }, inputs))
    const bodies = await inGroups(inputs, ({ key }) => backends.segments.blobs.get(key, (body) => body))
    if (!bodies.every((body) => body !== undefined)) return
    const body = await job.run('joinChunks', { bodies })
    const times = { from: Math.min(...inputs.map(({ from }) => from)), to: inputs.at(-1)!.to }
    await putChunk(backends, room, generation, { body, ...times }, inputs)
  })
}

function trim(backends: Backends, room: string): Promise<void> {
  return backends.work.run({ room }, async (job) => {
    const { chunks, ...recent } = await readAllHistory(backends, room, job)
    const { history, generation } = recent.listing
    if (!history) return
    const start = storedStart(history)
    const bodies = chunks.map(encodeChunk)
    const trimmed = await job.run('trimChunks', { ...(await assemble({ ...recent, start }, chunks)), bodies })
    for (const [index, key] of history.chunks.entries()) {
      if (!trimmed[index] && key.from > start) continue
      const { body = bodies[index]!, from = Math.max(key.from, start + 1) } = trimmed[index] ?? {}
      await putChunk(backends, room, generation, { body, from, to: Math.max(from, key.to) }, [key])
    }
  })
}
