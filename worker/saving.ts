import type { Backends } from '../shared/backends.ts'
import { removeAttachments } from '../shared/documents/delete.ts'
import { setAside, store } from '../shared/documents/save.ts'
import { readUnsaved } from '../shared/documents/unsaved.ts'
import type { Schedule } from '../shared/log/log.ts'
import type { Chore } from './chore.ts'
import type { Tidier } from './tidy.ts'
import type { Job } from './visit.ts'

/** A longer backlog is saved over several visits, which bounds memory and lets other rooms have their turn. */
const SEGMENT_BYTES = 8 * 1024 * 1024

/** A worker's main job: from the log to the store. */
export function savingJob(backends: Backends, schedule: Schedule, tidier: Tidier, chores: Chore[]): Job {
  const { log, logger, metrics, segments } = backends

  async function work(room: string): Promise<boolean> {
    const start = performance.now()
    const unsaved = await readUnsaved(log, room, SEGMENT_BYTES)
    await setAside(backends, room, unsaved)
    await store(backends, room, unsaved)
    const listing = await segments.sweep(room)

    if (unsaved.last !== undefined) {
      // Edits that were on their way when the document was deleted have just been swept away again.
      const events = unsaved.events.filter(
        ({ type }) => type === 'deleted' || unsaved.generation === listing.generation,
      )
      if (events.some(({ type }) => type === 'deleted')) await removeAttachments(backends, room, listing.generation - 1)
      for (const event of events) await Promise.all(chores.map((chore) => chore.add(room, event)))
      // Last: a crash before this repeats work, and one after it would lose whatever was not yet done.
      await log.markSaved(room, unsaved.last)
      metrics.time('save', start)
    }

    const isQuiet = unsaved.last === undefined || listing.isDeleted
    return (await tidier.tidy(room, listing, isQuiet)) && isQuiet
  }

  return {
    log,
    schedule,
    logger,
    work,
    idleVisits: () => tidier.waitingFolds,
    onFailure(report) {
      metrics.count('save_failures')
      logger.error(report, 'A room could not be saved; its edits stay in the log')
    },
  }
}
