import type { Backends } from '../../backends.ts'
import { EDITOR_NAMES, FORMAT_NAMES, type ReadRequest, type RootInfo } from '../../content/requests.ts'
import { YrelayError } from '../../errors.ts'
import { scanInSlices, type Update } from '../../update/index.ts'
import type { EncodedReading } from '../../work/content-tasks.ts'
import type { Job } from '../../work/job.ts'
import type { Caller } from '../../work/pool.ts'
import { updateAt, type MomentName } from '../history/moments.ts'
import { readExisting } from '../read.ts'
import { findVersion } from '../versions/versions.ts'
import { pin } from './pins.ts'

/** What to read in place of the document as it is. */
export interface Source {
  version?: string
  at?: MomentName
}

export interface ContentQuery extends ReadRequest, Source {
  /** Also gives a base, for a later write. */
  pin?: boolean
}

/** Throws `not-found` or `deleted`. */
export function listRoots(backends: Backends, caller: Caller, source: Source = {}): Promise<RootInfo[]> {
  return backends.work.run(caller, async (job) => job.run('listRoots', await load(backends, job, caller.room, source)))
}

/** A root that nobody wrote to is empty. For the document, this throws `not-found` or `deleted`. */
export async function readContent(
  backends: Backends,
  job: Job,
  room: string,
  { root, format, editor, version, at, pin: isPinned }: ContentQuery,
): Promise<EncodedReading & { base?: string }> {
  checkRequest({ root, format, editor })
  if (!isPinned)
    return job.run('readRoot', { state: await load(backends, job, room, { version, at }), root, format, editor })
  if (version !== undefined) throw new YrelayError('invalid-request', 'A version cannot be pinned')
  if (at !== undefined) throw new YrelayError('invalid-request', 'An earlier moment cannot be pinned')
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

async function load(backends: Backends, job: Job, room: string, { version, at }: Source): Promise<Update> {
  if (at !== undefined && version !== undefined)
    throw new YrelayError('invalid-request', 'Give either a version or a moment, not both')
  if (at !== undefined) return updateAt(backends, job, room, at)
  if (version === undefined) return (await readExisting(backends, room, job)).update
  return scanInSlices(await (await findVersion(backends, room, version)).read(job))
}
