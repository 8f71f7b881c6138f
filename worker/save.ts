import type { Segments } from '../shared/documents/segments.ts'
import { readUnsaved, type UnsavedPage } from '../shared/documents/unsaved.ts'
import { explain } from '../shared/errors.ts'
import type { Log } from '../shared/log/log.ts'
import type { Position } from '../shared/log/position.ts'
import type { Logger } from '../shared/logger.ts'
import type { Metrics } from '../shared/metrics.ts'
import { deletedLength, encode, isEmpty, merge, sizeOf, type Update } from '../shared/update/index.ts'

/** A longer backlog is saved over several visits, which bounds memory and lets other rooms have their turn. */
const SEGMENT_BYTES = 8 * 1024 * 1024
const MOST_PAGES = 256

export interface Backends {
  log: Log
  segments: Segments
  logger: Logger
  metrics: Metrics
}

/** Stores a room's unsaved entries as one small segment, without reading the document. Says whether there were any. */
export async function save(room: string, backends: Backends): Promise<boolean> {
  const { log, segments, metrics } = backends
  const start = performance.now()
  const updates: Update[] = []
  let size = 0
  let last: Position | undefined
  for await (const page of readUnsaved(log, room)) {
    await setAsideUnusable(room, page, backends)
    updates.push(page.update)
    size += sizeOf(page.update)
    last = page.last
    if (size >= SEGMENT_BYTES || updates.length >= MOST_PAGES) break
  }
  if (last === undefined) return false

  const update = merge(updates)
  if (!isEmpty(update)) await segments.add(room, { update: encode(update), kind: 'delta', weight: weightOf(update) })
  // Only after the put: a crash between the two repeats work, the other order would lose it.
  await log.markSaved(room, last)
  metrics.time('save', start)
  return true
}

/** Deleting a megabyte takes a few bytes, but makes a fold as worthwhile as writing one does. */
export function weightOf(update: Update): number {
  return Math.min(sizeOf(update) + deletedLength(update), 2 ** 40)
}

async function setAsideUnusable(
  room: string,
  page: UnsavedPage,
  { segments, logger, metrics }: Backends,
): Promise<void> {
  for (const entry of page.unusable) {
    const key = await segments.setAside(room, entry)
    metrics.count('entries_set_aside')
    logger.error({ room, key, cause: explain(entry.problem) }, 'Set aside a log entry that cannot be used')
  }
}
