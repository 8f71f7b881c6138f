import type { Backends } from '../backends.ts'
import { deleted, withLog } from '../errors.ts'
import type { Marks } from '../history/marks.ts'
import type { Credits } from '../segments/credits.ts'
import { weightOf } from '../segments/segments.ts'
import { readUnsaved } from '../segments/unsaved.ts'
import { encode, isEmpty, subtract, type Update } from '../update/index.ts'
import { checkCapacity } from './capacity.ts'
import { create } from './create.ts'
import { restoreHistory, type CopiedHistory } from './history/copy-history.ts'
import { beginHistory, isRecorded, marksFor } from './history/record.ts'
import { readWhole } from './read.ts'
import { settle, store } from './save.ts'
import { tellRooms } from './write.ts'

export type MergeOutcome = 'new' | 'merged' | 'unchanged'

interface MergeOptions {
  credits?: Credits
  /** The update's own. Without it, what is new is credited to nobody, at this time. */
  history?: CopiedHistory
  dryRun?: boolean
  /** The only generation that it may land in. */
  generation?: number
  /** Is shown what the document holds, before anything is written. It may throw. */
  inspect?: (held: Update) => void
}

/**
 * Adds to a document what it lacks of an update. Throws `deleted`.
 * It goes straight to the store, so that any number of documents can be moved with no worker and a small log.
 */
export async function mergeIn(
  backends: Backends,
  room: string,
  update: Update,
  { credits, history, dryRun, generation: wanted, inspect }: MergeOptions = {},
): Promise<MergeOutcome> {
  const { generation, exists, update: held } = await readWhole(backends, room)
  if (wanted !== undefined && wanted !== generation) throw deleted()
  inspect?.(held)
  const news = subtract(update, held)
  await checkCapacity(held, news, backends.maxDocumentBytes)
  const outcome = !exists ? 'new' : isEmpty(news) ? 'unchanged' : 'merged'
  if (dryRun) return outcome

  if (outcome === 'unchanged') {
    if (await mayBeUntold(backends, room)) await tellRooms(backends, room, generation)
  } else if (isEmpty(news)) {
    await create(backends, room, encode(news), {})
  } else {
    const { log, segments } = backends
    const order = history || isRecorded(backends, await segments.list(room)) ? await withLog(log.time(room)) : undefined
    if (order !== undefined) await saveEarlierEdits(backends, room)
    let marks: Marks | undefined
    if (history) marks = await restoreHistory(backends, room, generation, history, { held, news })
    else if (order !== undefined) marks = await marksFor({ user: '' }, order, news)
    const segment = { generation, update: encode(news), weight: weightOf(news), credits, marks, order }
    const key = await segments.add(room, { ...segment, kind: 'delta' })
    const listing = await segments.sweep(room)
    if (listing.generation !== generation) throw deleted()
    if (marks) await beginHistory(backends, room, listing, { key, marks })
    await tellRooms(backends, room, generation)
  }
  return outcome
}

/** Or their save would find a later segment, take that for a clock that went back, and move their times past it. */
async function saveEarlierEdits(backends: Backends, room: string): Promise<void> {
  const delta = await store(backends, room, await readUnsaved(backends.log, room, { withMarks: true }))
  if (delta) await settle(backends, room, delta)
}

/** A run that died between its put and its notice leaves a delta that no worker is going to fold. */
async function mayBeUntold({ log, segments }: Backends, room: string): Promise<boolean> {
  if ((await withLog(log.read(room))).entries.length > 0) return false
  return (await segments.list(room)).segments.some(({ kind }) => kind === 'delta')
}
