import type { Backends } from '../../backends.ts'
import { decodeJson } from '../../bytes/json.ts'
import { mergeInSlices, scanInSlices, type Update } from '../../update/index.ts'
import type { Job } from '../../work/job.ts'
import { checkRequest } from './read-content.ts'

/** Computes a root's JSON as it would be after an update that is not written yet. */
export type Preview = (root: string) => Promise<unknown>

/** Nothing is loaded or computed until the preview is called. */
export function previewOf(
  { work }: Backends,
  room: string,
  update: Uint8Array,
  loadHeld: (job: Job) => Promise<Update>,
): Preview {
  return (root) =>
    work.run({ room }, async (job) =>
      jsonOfRoot(job, await mergeInSlices([await loadHeld(job), await scanInSlices(update)]), root),
    )
}

export async function jsonOfRoot(job: Job, state: Update, root: string): Promise<unknown> {
  checkRequest({ root })
  // The task's memory covers the objects that it built, and so those that are built here.
  return decodeJson((await job.run('readRoot', { state, root, format: 'json' })).body)
}
