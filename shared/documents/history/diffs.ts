import type { Backends } from '../../backends.ts'
import { YrelayError } from '../../errors.ts'
import type { StoredHistory } from '../../history/history.ts'
import type { Stretch } from '../../history/reading/tasks.ts'
import type { Update } from '../../update/index.ts'
import type { Job } from '../../work/job.ts'
import { checkRequest } from '../content/read-content.ts'
import { findMoment, stateOf, type MomentName } from './moments.ts'
import { readHistory } from './read-history.ts'

export const DIFF_FORMATS = ['json', 'html'] as const
export type DiffFormat = (typeof DIFF_FORMATS)[number]

export interface StretchOptions {
  /** Without it, the start of the history. A time includes the edits made at it, and an ID excludes its own. */
  from?: MomentName
  /** Without it, the present. */
  to?: MomentName
}

export interface DiffQuery extends StretchOptions {
  root: string
  format?: DiffFormat
  /** Credits all that is there at `to`, and compares nothing. */
  isBlame?: boolean
}

/** The memory that each job's result may take beyond its estimate. It outlasts a wait for that memory. */
const growths = new WeakMap<Job, number>()

/** JSON or HTML, as UTF-8. Each run repeats its formats, so its size shows only in making it. */
export async function readDiff(backends: Backends, job: Job, room: string, query: DiffQuery): Promise<Uint8Array> {
  const { root, format = 'json', isBlame = false } = query
  checkRequest({ root })
  if (!DIFF_FORMATS.includes(format))
    throw new YrelayError('invalid-request', `The format must be one of ${DIFF_FORMATS.join(', ')}`)
  const input = { ...(await load(backends, job, room, query)), root, isBlame }
  for (;;) {
    const growth = growths.get(job) ?? 256 * 1024 + 40 * input.marks.length
    const result = await job.run(format === 'html' ? 'renderDiff' : 'readDiff', { ...input, growth })
    if (typeof result !== 'number') return result
    growths.set(job, 4 * result)
  }
}

/** Yjs 14's ContentMap. */
export async function readAttributions(
  backends: Backends,
  job: Job,
  room: string,
  stretch: StretchOptions,
): Promise<Uint8Array> {
  return job.run('readAttributions', await load(backends, job, room, stretch))
}

async function load(
  backends: Backends,
  job: Job,
  room: string,
  stretch: Partial<DiffQuery>,
): Promise<StoredHistory & Stretch<Update>> {
  const from = stretch.from === undefined ? undefined : await findMoment(backends, room, stretch.from, 'from')
  const to =
    stretch.to === undefined ? undefined : await findMoment(backends, room, stretch.to, stretch.isBlame ? 'at' : 'to')
  const { whole, history } = await readHistory(backends, room, job)
  const [fromState, toState] = [await stateOf(job, from, whole), await stateOf(job, to, whole)]
  return { ...history, from: from?.moment, to: to?.moment, fromState, toState }
}
