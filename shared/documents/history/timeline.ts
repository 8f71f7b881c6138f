import { inSlices, isStepDone, type Steps } from '../../async/slices.ts'
import type { Backends } from '../../backends.ts'
import { YrelayError } from '../../errors.ts'
import { CHANGE_ID, changeIdOf, countAtChange } from '../../history/change-id.ts'
import { describeChange, startOfChange, type Change } from '../../history/changes.ts'
import { countMarks, decodeMarks } from '../../history/encoding.ts'
import { countAt, MARK_BYTES } from '../../history/history.ts'
import { joinStored } from '../../history/join.ts'
import { countUpTo, type Marks } from '../../history/marks.ts'
import type { Moment } from '../../history/reading/past.ts'
import { untilListed } from '../../segments/until-listed.ts'
import type { Job } from '../../work/job.ts'
import type { Caller } from '../../work/pool.ts'
import { findMoment, timeOfMoment, type MomentName } from './moments.ts'
import { boundsWith, checkHistoryIsOn, readChunks, readRecent } from './read-history.ts'

export const DEFAULT_CHANGES = 50
export const MOST_CHANGES = 1000

export interface TimelineQuery {
  /** Moments: an ISO time, a change's ID or a version's ID. The changes between the two are given. */
  from?: MomentName
  to?: MomentName
  user?: string
  /** From the page before. */
  cursor?: string | null
  limit?: number
}

export interface TimelinePage {
  /** Newest first. */
  changes: Change[]
  /** Null on the last page. */
  cursor: string | null
  /** The first moment that is kept, as an ISO time. */
  start: string
}

/** It reads chunks from the newest back, and only until the page is full. Throws `no-history`, `not-found` or `deleted`. */
export async function readTimeline(backends: Backends, caller: Caller, query: TimelineQuery): Promise<TimelinePage> {
  checkHistoryIsOn(backends)
  const { user, cursor, limit = DEFAULT_CHANGES } = query
  if (!Number.isInteger(limit) || limit < 1 || limit > MOST_CHANGES)
    throw new YrelayError('invalid-request', `The limit must be a whole number from 1 to ${MOST_CHANGES}`)
  if (typeof cursor === 'string' && !CHANGE_ID.test(cursor))
    throw new YrelayError('invalid-request', 'The cursor is not one that a page of history gave')
  const find = async (subject: 'from' | 'to', name = query[subject]): Promise<Moment | undefined> =>
    name === undefined ? undefined : (await findMoment(backends, caller.room, name, subject)).moment
  const request = { from: await find('from'), to: cursor ?? (await find('to')), user, limit, isNext: Boolean(cursor) }
  return backends.work.run(caller, (job) =>
    untilListed('a part of the history', () => readPage(backends, job, caller.room, request)),
  )
}

interface Request {
  from: Moment | undefined
  to: Moment | undefined
  user: string | undefined
  limit: number
  isNext: boolean
}

async function readPage(
  backends: Backends,
  job: Job,
  room: string,
  request: Request,
): Promise<TimelinePage | undefined> {
  const [from, to] = [request.from, request.to].map((moment) => (moment === undefined ? moment : timeOfMoment(moment)))
  const recent = await readRecent(backends, room, job)
  const { listing, start } = recent
  const page = { start: new Date(start).toISOString() }
  // What a cursor names may have expired since.
  if (request.isNext && to! < start) return { changes: [], cursor: null, ...page }
  const wanted = (listing.history?.chunks ?? []).filter((chunk) => chunk.from <= (to ?? Infinity) && chunk.to > start)

  const parts = [recent.marks]
  for (let unread = wanted.length; ;) {
    // Up to this time, marks may be missing, or be repeats.
    const horizon = wanted[unread - 1]?.to ?? -Infinity
    const marks = parts.length === 1 ? recent.marks : await inSlices(joinStored(parts))
    const found = await inSlices(findChanges(marks, request, { start, horizon, from }))
    if (found) return { ...found, ...page }

    job.willLoad(boundsWith(listing, wanted.slice(--unread)))
    const [chunk] = (await readChunks(backends, [wanted[unread]!])) ?? []
    if (!chunk) return undefined
    const count = parts.reduce((sum, part) => sum + part.count, countMarks(chunk.marks))
    job.need("Reading this document's history", MARK_BYTES * count)
    parts.unshift(await inSlices(decodeMarks(chunk.marks)))
  }
}

/** Gives nothing if the page reaches back to the horizon. */
function* findChanges(
  marks: Marks,
  { from, to, user, limit }: Request,
  times: { start: number; horizon: number; from: number | undefined },
): Steps<Omit<TimelinePage, 'start'> | undefined> {
  const { start, horizon } = times
  const countAtMoment = (moment: Moment): number => {
    const history = { marks, start, gaps: [] }
    return typeof moment === 'string' ? countAtChange(history, moment) : countAt(history, moment)
  }
  const isBounded = times.from !== undefined && times.from >= start
  // A time includes its own edits, so that a change's `from` finds that change.
  const lowest = countAtMoment(!isBounded ? start : typeof from === 'number' ? Math.max(from - 1, start) : from!)
  const known = countUpTo(marks, horizon)
  const changes: Change[] = []
  for (let end = to === undefined ? marks.count : countAtMoment(to), first; end > lowest; end = first) {
    first = Math.max(startOfChange(marks, end - 1), lowest)
    if (horizon > -Infinity && first <= known) return undefined
    if (user === undefined || marks.authors[marks.authorIndexes[first]!]!.user === user) {
      if (changes.length === limit) return { changes, cursor: changeIdOf(marks, end - 1) }
      changes.push(describeChange(marks, first, end, start))
    }
    if (isStepDone()) yield
  }
  return horizon === -Infinity || (isBounded && times.from! > horizon) ? { changes, cursor: null } : undefined
}
