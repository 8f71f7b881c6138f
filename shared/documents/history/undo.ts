import type { Backends } from '../../backends.ts'
import { YrelayError } from '../../errors.ts'
import { scanInSlices } from '../../update/index.ts'
import { appendRestoring, checkRoots, type RestoreOptions } from '../restoring.ts'
import type { StretchOptions } from './diffs.ts'
import { findMoment, readMoment, type MomentName } from './moments.ts'
import { readHistory } from './read-history.ts'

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
  await appendRestoring(backends, room, user, async (job) => {
    const { bytes, whole } = await readMoment(backends, job, room, at)
    const withCopies = backends.historyKeep !== undefined
    return {
      whole,
      ...(await job.run('restore', { present: whole.update, earlier: await scanInSlices(bytes), roots, withCopies })),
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
  await appendRestoring(backends, room, by, async (job) => {
    const { whole, history } = await readHistory(backends, room, job)
    return { whole, ...(await job.run('rollback', { ...history, author, from: from?.moment, to: to?.moment, roots })) }
  })
}
