import type { Backends } from '../backends.ts'
import { EDITOR_NAMES, FORMAT_NAMES, type ReadRequest, type RootInfo } from '../content/requests.ts'
import { YrelayError } from '../errors.ts'
import { scanInSlices, type Update } from '../update/index.ts'
import type { EncodedReading } from '../work/content-tasks.ts'
import type { Job } from '../work/job.ts'
import type { Caller } from '../work/pool.ts'
import { pin } from './pins.ts'
import { readExisting } from './read.ts'
import { findVersion } from './versions.ts'

export interface ContentQuery extends ReadRequest {
  /** Reads this version in place of the document. */
  version?: string
  /** Also gives a base, for a later write. */
  pin?: boolean
}

/** Throws `not-found` or `deleted`. */
export function listRoots(backends: Backends, caller: Caller, version?: string): Promise<RootInfo[]> {
  return backends.work.run(caller, async (job) => job.run('listRoots', await load(backends, job, caller.room, version)))
}

/** A root that nobody wrote to is empty. For the document, this throws `not-found` or `deleted`. */
export async function readContent(
  backends: Backends,
  job: Job,
  room: string,
  { root, format, editor, version, pin: isPinned }: ContentQuery,
): Promise<EncodedReading & { base?: string }> {
  checkRequest({ root, format, editor })
  if (!isPinned) return job.run('readRoot', { state: await load(backends, job, room, version), root, format, editor })
  if (version !== undefined) throw new YrelayError('invalid-request', 'A version cannot be pinned')
  const whole = await readExisting(backends, room, job)
  const reading = await job.run('readRoot', { state: whole.update, root, format, editor })
  return { ...reading, base: await pin(backends, room, whole) }
}

/** For callers whose arguments no schema has seen. */
export function checkRequest({ root, format = 'json', editor }: Partial<ReadRequest>): void {
  if (typeof root !== 'string' || /\p{Surrogate}/u.test(root))
    throw new YrelayError('invalid-request', "A root's name must be a string of whole characters")
  if (!FORMAT_NAMES.includes(format))
    throw new YrelayError('invalid-request', `The format must be one of ${FORMAT_NAMES.join(', ')}`)
  if (editor !== undefined && !EDITOR_NAMES.includes(editor))
    throw new YrelayError('invalid-request', `The editor must be one of ${EDITOR_NAMES.join(', ')}`)
}

async function load(backends: Backends, job: Job, room: string, version: string | undefined): Promise<Update> {
  if (version === undefined) return (await readExisting(backends, room, job)).update
  return scanInSlices(await (await findVersion(backends, room, version)).read(job))
}
