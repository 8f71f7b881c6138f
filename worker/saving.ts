import { LRUCache } from 'lru-cache'
import type { Backends } from '../shared/backends.ts'
import { recordChange } from '../shared/documents/changes.ts'
import { removeAttachments } from '../shared/documents/delete.ts'
import { readForSaving, setAside, settle, store, type Delta } from '../shared/documents/save.ts'
import type { Schedule } from '../shared/log/log.ts'
import { isAfter, type Position } from '../shared/log/position.ts'
import type { Listing } from '../shared/segments/listing.ts'
import type { Unsaved } from '../shared/segments/unsaved.ts'
import { within } from '../shared/tracing/tracer.ts'
import type { Chore } from './chore.ts'
import type { Compactor } from './compactor.ts'
import type { Visitor } from './visit.ts'

/** A longer backlog is saved over several visits, which bounds memory and lets other rooms have their turn. */
const SEGMENT_BYTES = 8 * 1024 * 1024

const MOST_UNFINISHED = 10_000

/** A save whose edits are in the store, and what is left to do of it. */
interface Save {
  last: Position
  generation: number
  /** For each chore, the events that it has not yet been given. */
  untold: Map<Chore, Unsaved['events']>
  hasDeletion: boolean
  /** Until it is settled. */
  delta: Delta | undefined
}

/** A worker's main work: from the log to the store. */
export function savingVisitor(backends: Backends, schedule: Schedule, compactor: Compactor, chores: Chore[]): Visitor {
  const { log, logger, metrics, tracer } = backends

  /** A retry goes on from here, or each one would store another copy and queue the same notifications again. */
  const unfinished = new LRUCache<string, Save>({ max: MOST_UNFINISHED })

  async function work(room: string): Promise<boolean> {
    const { listing, isQuiet } = await within(tracer.start('save', { 'yrelay.room': room }), () => saveEdits(room))
    return (await compactor.compact(room, listing, isQuiet)) && isQuiet
  }

  async function saveEdits(room: string): Promise<{ listing: Listing; isQuiet: boolean }> {
    const start = performance.now()
    const save = (await resume(room)) ?? (await begin(room))
    if (save) unfinished.set(room, save)
    const listing = await settle(backends, room, save?.delta, SEGMENT_BYTES)
    if (save) {
      save.delta = undefined
      await finish(room, save, listing)
      unfinished.delete(room)
      metrics.time('save', start)
    }
    return { listing, isQuiet: !save || listing.isDeleted }
  }

  async function begin(room: string): Promise<Save | undefined> {
    const unsaved = await readForSaving(backends, room, SEGMENT_BYTES)
    await setAside(backends, room, unsaved)
    const delta = await store(backends, room, unsaved)
    const { last, generation, events } = unsaved
    if (last === undefined) return undefined
    const untold = new Map(chores.map((chore) => [chore, [...events]]))
    return { last, generation, untold, delta, hasDeletion: events.some(({ type }) => type === 'deleted') }
  }

  /** Gives nothing if another worker has saved those entries since, or the log has lost them. */
  async function resume(room: string): Promise<Save | undefined> {
    const save = unfinished.get(room)
    if (!save) return undefined
    const { previous, saved } = await log.read(room, save.last)
    if (previous === save.last && (saved === undefined || isAfter(save.last, saved))) return save
    unfinished.delete(room)
    return undefined
  }

  async function finish(room: string, save: Save, { generation, isDeleted }: Listing): Promise<void> {
    if (save.hasDeletion) await removeAttachments(backends, room, generation - 1)
    if (save.hasDeletion) await recordChange(backends, room, 'deleted')
    if (!isDeleted) await recordChange(backends, room)
    const telling = Array.from(save.untold, async ([chore, events]) => {
      for (let event; (event = events[0]); events.shift()) {
        // Edits that were on their way when the document was deleted have just been swept away again.
        if (event.type === 'deleted' || save.generation === generation) await chore.add(room, event)
      }
    })
    // None may still be at work when a retry begins.
    await Promise.allSettled(telling)
    await Promise.all(telling)
    // Last: a crash before this repeats work, and one after it would lose whatever was not yet done.
    await log.markSaved(room, save.last)
  }

  return {
    log,
    schedule,
    logger,
    work,
    idleVisits: () => compactor.waitingVisits,
    onFailure(report) {
      metrics.count('save_failures')
      logger.error(report, 'A room could not be saved; its edits stay in the log')
    },
  }
}
