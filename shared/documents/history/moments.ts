import type { Backends } from '../../backends.ts'
import { deleted, YrelayError } from '../../errors.ts'
import { CHANGE_ID, timeOfChange } from '../../history/change-id.ts'
import type { Moment } from '../../history/reading/past.ts'
import type { Whole } from '../../segments/whole.ts'
import { scanInSlices, type Update } from '../../update/index.ts'
import type { Job } from '../../work/job.ts'
import { keepAsVersion } from '../versions/create.ts'
import { VERSION_ID, type Version } from '../versions/stored.ts'
import { findVersion, timeOfVersion } from '../versions/versions.ts'
import { checkHistoryIsOn, readHistory } from './read-history.ts'

/** An ISO time, a change's ID or a version's ID. */
export type MomentName = string | Date

/** A `+` that was not escaped in a URL arrives as a space. */
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+ ]\d\d:\d\d))?$/

export interface FoundMoment {
  moment: Moment
  /** Only a version has these. */
  generation?: number
  read?: (job: Job) => Promise<Update>
}

/** `subject` names the parameter. Throws `invalid-request`, `not-found` for a version, or `no-history` if that is off. */
export async function findMoment(
  backends: Backends,
  room: string,
  name: MomentName,
  subject: string,
): Promise<FoundMoment> {
  checkHistoryIsOn(backends)
  return resolveMoment(backends, room, name, subject)
}

/** As `findMoment`, whether or not history is on. */
export async function resolveMoment(
  backends: Backends,
  room: string,
  name: MomentName,
  subject: string,
): Promise<FoundMoment> {
  if (typeof name !== 'string' || !VERSION_ID.test(name)) return { moment: parseMoment(name, subject) }
  const version = await findVersion(backends, room, name)
  const moment = await timeOfVersion(backends, room, version.generation, name)
  return { moment, generation: version.generation, read: async (job) => scanInSlices(await version.read(job)) }
}

/** A version's content. It must be of the same generation as the document that was read. */
export async function stateOf(job: Job, found: FoundMoment | undefined, whole: Whole): Promise<Update | undefined> {
  if ((found?.generation ?? whole.generation) !== whole.generation) throw deleted()
  return found?.read?.(job)
}

/** The document as it was, without what was deleted by then, and as it is. */
export async function readMoment(
  backends: Backends,
  job: Job,
  room: string,
  at: MomentName,
): Promise<{ bytes: Uint8Array; time: number; whole: Whole }> {
  const found = await findMoment(backends, room, at, 'at')
  const { moment } = found
  const { whole, history } = await readHistory(backends, room, job)
  const bytes = await job.run('readMoment', { ...history, to: moment, toState: await stateOf(job, found, whole) })
  return { bytes, time: timeOfMoment(moment), whole }
}

export async function updateAt(backends: Backends, job: Job, room: string, at: MomentName): Promise<Update> {
  return scanInSlices((await readMoment(backends, job, room, at)).bytes)
}

export function createVersionAt(
  backends: Backends,
  room: string,
  name: string | null,
  at: MomentName,
): Promise<Version> {
  return backends.work.run({ room }, async (job) => {
    const { bytes, time, whole } = await readMoment(backends, job, room, at)
    return keepAsVersion(backends, room, whole.generation, { name, time, bytes })
  })
}

export function timeOfMoment(moment: Moment): number {
  return typeof moment === 'number' ? moment : timeOfChange(moment)
}

function parseMoment(name: MomentName, subject: string): Moment {
  if (typeof name === 'string' && CHANGE_ID.test(name)) return name
  const time = name instanceof Date ? name.getTime() : parseTime(name)
  if (!Number.isNaN(time)) return time
  throw new YrelayError(
    'invalid-request',
    `"${subject}" must be an ISO time with its zone, such as 2030-01-31T12:00:00Z, a change's ID or a version's ID`,
  )
}

function parseTime(text: string): number {
  const day = typeof text === 'string' ? ISO_TIME.exec(text)?.[1] : undefined
  // `Date.parse` takes 30 February for a day in March.
  const isReal = day !== undefined && new Date(day).toJSON()?.startsWith(day)
  return isReal ? Date.parse(text.replace(' ', '+')) : NaN
}
