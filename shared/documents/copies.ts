import type { Backends } from '../backends.ts'
import { join } from '../bytes/writer.ts'
import { hasCode, YrelayError } from '../errors.ts'
import { checkRoomName } from '../names.ts'
import { encodeInSlices, isEmpty, scanInSlices, subtractInSlices } from '../update/index.ts'
import type { Caller } from '../work/pool.ts'
import { create } from './create.ts'
import { readMoment, type MomentName } from './history/moments.ts'
import { readExisting } from './read.ts'
import { apply, type Authorship } from './write.ts'

// A copy has the item IDs of its source, so each of the two can later take what the other has gained.

export interface CopyOptions extends Authorship {
  /** Also creates it if it was deleted. */
  revive?: boolean
  /** Copies a moment of the other's history, and not its present. */
  at?: MomentName
}

interface Transfer extends CopyOptions {
  from: string
  /** Throws to refuse the update. */
  vet?: (update: Uint8Array) => Promise<void>
}

/** Says whether this call created it. */
export function copyDocument(backends: Backends, caller: Caller, transfer: Transfer): Promise<boolean> {
  return withSource(backends, caller, transfer, async (update) => {
    await transfer.vet?.(update)
    return create(backends, caller.room, update, transfer)
  })
}

/** Gives a document what another has and it lacks. Resolves once that is in the log. */
export async function mergeDocument(backends: Backends, caller: Caller, transfer: Transfer): Promise<void> {
  const { room } = caller
  if (transfer.from === room) throw new YrelayError('invalid-request', 'A document cannot be merged into itself')
  await withSource(backends, caller, transfer, async (source) => {
    const news = await subtractInSlices(await scanInSlices(source), (await readExisting(backends, room)).update)
    if (isEmpty(news)) return
    const update = join(await encodeInSlices(news))
    await transfer.vet?.(update)
    await apply(backends, room, update, transfer)
  })
}

/** `use` runs after the job, since a hook may start one of its own, which could wait for this one's memory. */
async function withSource<T>(
  backends: Backends,
  { signal }: Caller,
  { from, at }: Transfer,
  use: (update: Uint8Array) => Promise<T>,
): Promise<T> {
  const update = await readSource(backends, { room: checkRoomName(from), signal }, at)
  const release = backends.work.keep(update.length)
  try {
    return await use(update)
  } finally {
    release()
  }
}

/** Always folded: unsaved edits, unfolded segments and a room in KEEP_DELETED all hold deleted content. */
async function readSource(backends: Backends, caller: Caller, at: MomentName | undefined): Promise<Uint8Array> {
  try {
    return await backends.work.run(caller, async (job) => {
      if (at !== undefined) return (await readMoment(backends, job, caller.room, at)).bytes
      const { update } = await readExisting(backends, caller.room, job)
      return (await job.run('fold', { update })).update
    })
  } catch (error) {
    if (!hasCode(error, 'not-found') && !hasCode(error, 'deleted')) throw error
    throw new YrelayError('not-found', `${JSON.stringify(caller.room)} cannot be read: ${error.message}`)
  }
}
