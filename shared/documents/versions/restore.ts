import type { Backends } from '../../backends.ts'
import { deleted } from '../../errors.ts'
import { scanInSlices } from '../../update/index.ts'
import { readExisting } from '../read.ts'
import { appendRestoring, checkRoots, type RestoreOptions } from '../restoring.ts'
import { snapshot } from './create.ts'
import { findVersion } from './versions.ts'

/** Makes the edit that brings a version's content back. What it replaces is kept as a version, so that this can be undone. */
export async function restoreVersion(
  backends: Backends,
  room: string,
  id: string,
  { user = '', roots }: RestoreOptions,
): Promise<void> {
  checkRoots(roots)
  const version = await findVersion(backends, room, id)
  await appendRestoring(backends, room, user, async (job) => {
    const whole = await readExisting(backends, room, job)
    if (whole.generation !== version.generation) throw deleted()
    const earlier = await scanInSlices(await version.read(job))
    const withCopies = backends.historyKeep !== undefined
    return {
      whole,
      ...(await job.run('restore', { present: whole.update, earlier, roots, withCopies })),
      beforeAppend: () => snapshot(backends, job, room, whole, { name: 'Before a restore', automatic: true }),
    }
  })
}
