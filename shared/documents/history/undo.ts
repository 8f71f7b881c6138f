import type { Backends } from '../../backends.ts'
import type { Written } from '../../content/edit.ts'
import { YrelayError } from '../../errors.ts'
import type { Whole } from '../../segments/whole.ts'
import { isEmpty, scanInSlices } from '../../update/index.ts'
import type { Job } from '../../work/job.ts'
import { checkCapacity } from '../capacity.ts'
import type { StretchOptions } from './diffs.ts'
import { exclusively } from '../exclusive.ts'
import { findMoment, readMoment, type MomentName } from './moments.ts'
import { readHistory } from './read-history.ts'
import { checkRoots, type RestoreOptions } from '../versions/versions.ts'
import { append } from '../write.ts'

// Both are new edits, so history has what they replace, and either undoes the other.

export interface RollbackOptions extends StretchOptions, Pick<RestoreOptions, 'roots'> {
  /** Whose edits to undo. Without it, everyone's. `null` is those that have no user. */
  user?: string | null
  /** Who is credited with the rollback. */
  by?: string
}

/** Makes the edit that brings back the content of a moment. */
export async function restoreMoment(
  backends: Backends,
  room: string,
  at: MomentName,
  { user = '', roots }: RestoreOptions,
): Promise<void> {
  checkRoots(roots)
  await appendComputed(backends, room, user, async (job) => {
    const { bytes, whole } = await readMoment(backends, job, room, at)
    return {
      whole,
      ...(await job.run('restore', { present: whole.update, earlier: await scanInSlices(bytes), roots })),
    }
  })
}

/** Makes the edit that undoes one user's edits, those of a stretch of time, or both at once. */
export async function rollBack(backends: Backends, room: string, options: RollbackOptions): Promise<void> {
  const { by = '', roots } = options
  const author = options.user === null ? '' : options.user
  checkRoots(roots)
  if (author === undefined && options.from === undefined && options.to === undefined)
    throw new YrelayError('invalid-request', 'Say whose edits to undo, or give "from" or "to"')
  if (author !== undefined && typeof author !== 'string')
    throw new YrelayError('invalid-request', 'The user must be a string')
  const from = options.from === undefined ? undefined : await findMoment(backends, room, options.from, 'from')
  const to = options.to === undefined ? undefined : await findMoment(backends, room, options.to, 'to')
  await appendComputed(backends, room, by, async (job) => {
    const { whole, history } = await readHistory(backends, room, job)
    return { whole, ...(await job.run('rollback', { ...history, author, from: from?.moment, to: to?.moment, roots })) }
  })
}

/** Two that began from the same state would each put the content back. One that waits for memory holds no lock. */
function appendComputed(
  backends: Backends,
  room: string,
  user: string,
  compute: (job: Job) => Promise<Written & { whole: Whole }>,
): Promise<void> {
  return backends.work.run({ room }, (job) =>
    exclusively(backends, room, async (lock) => {
      const { whole, update: bytes, copies } = await compute(job)
      const update = await scanInSlices(bytes)
      if (isEmpty(update)) return
      await checkCapacity(whole.update, update, backends.maxDocumentBytes)
      await append(backends, room, { update, generation: whole.generation, user, copies }, lock)
    }),
  )
}
