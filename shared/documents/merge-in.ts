import type { Backends } from '../backends.ts'
import { deleted, withLog } from '../errors.ts'
import type { Credits } from '../segments/credits.ts'
import { weightOf } from '../segments/segments.ts'
import { encode, isEmpty, subtract, type Update } from '../update/index.ts'
import { checkCapacity } from './capacity.ts'
import { encodeEntry } from '../log/entry.ts'
import { readWhole } from './read.ts'
import { create } from './write.ts'

export type MergeOutcome = 'new' | 'merged' | 'unchanged'

interface MergeOptions {
  credits?: Credits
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
  { credits, dryRun, generation: wanted, inspect }: MergeOptions = {},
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
    const { segments } = backends
    await segments.add(room, { generation, kind: 'delta', update: encode(news), weight: weightOf(news), credits })
    if ((await segments.sweep(room)).generation !== generation) throw deleted()
    await tellRooms(backends, room, generation)
  }
  return outcome
}

async function tellRooms({ log }: Backends, room: string, generation: number): Promise<void> {
  await withLog(log.append(room, encodeEntry('created', generation)))
}

/** A run that died between its put and its notice leaves a delta that no worker is going to fold. */
async function mayBeUntold({ log, segments }: Backends, room: string): Promise<boolean> {
  if ((await withLog(log.read(room))).entries.length > 0) return false
  return (await segments.list(room)).segments.some(({ kind }) => kind === 'delta')
}
