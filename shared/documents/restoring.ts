import type { Backends } from '../backends.ts'
import type { Written } from '../content/tree/edit.ts'
import { YrelayError } from '../errors.ts'
import type { Whole } from '../segments/whole.ts'
import { isEmpty, scanInSlices } from '../update/index.ts'
import type { Job } from '../work/job.ts'
import { checkCapacity } from './capacity.ts'
import { exclusively } from './exclusive.ts'
import { append, type Authorship } from './write.ts'

// What the restore of a version, the restore of a moment and a rollback share.

export interface RestoreOptions extends Authorship {
  /** The names of the roots to restore. Without them, all are restored. */
  roots?: readonly string[]
}

interface Restoring extends Written {
  /** The state that the edit was computed from. */
  whole: Whole
  /** Is called only if the edit changes something, and the document has space for it. */
  beforeAppend?: () => Promise<unknown>
}

export function checkRoots(roots: RestoreOptions['roots']): void {
  const areNames = Array.isArray(roots) && roots.length > 0 && roots.every((name) => typeof name === 'string')
  if (roots !== undefined && !areNames)
    throw new YrelayError('invalid-request', 'roots must be a list of one or more names')
}

/** Two that began from the same state would each put the content back. One that waits for memory holds no lock. */
export function appendRestoring(
  backends: Backends,
  room: string,
  user: string,
  compute: (job: Job) => Promise<Restoring>,
): Promise<void> {
  return backends.work.run({ room }, (job) =>
    exclusively(backends, room, async (lock) => {
      const { whole, update: bytes, copies, beforeAppend } = await compute(job)
      const update = await scanInSlices(bytes)
      if (isEmpty(update)) return
      await checkCapacity(whole.update, update, backends.maxDocumentBytes)
      await beforeAppend?.()
      await append(backends, room, { update, generation: whole.generation, user, copies }, lock)
    }),
  )
}
