import { createHash } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { finishesWithin } from '../async/deadline.ts'
import type { Backends } from '../backends.ts'
import { explain, withLog, YrelayError } from '../errors.ts'
import { CHANGE_WATCHERS, type ChangeQuery, type ChangeType, type LoggedChanges } from '../log/changes.ts'
import { Slots } from '../segments/slots.ts'
import { checkLimit, DEFAULT_PAGE, EVERYTHING, LONGEST_PAGE, type Scope } from './listing/list.ts'

export const LONGEST_WAIT = 60_000
const CURSOR = /^1\.([\w-]{16})\.(\d{1,16})$/
/** A gap costs every reader a listing, so a connection that is back at once should cause none. */
const RETRY_DELAY = 250
/** For a log that is silent, in milliseconds. */
const PATIENCE = 5000
/** The slot whose stamp changes whenever the feed has missed a change. */
const GAP = 'v1.gap'

export interface ChangesQuery {
  prefix?: string
  /** From the answer before. Without it, the answer has no changes, and the present cursor. */
  cursor?: string
  limit?: number
  /** How long to wait for a change if there is none, in milliseconds. */
  wait?: number
  /** Ends the wait early. */
  signal?: AbortSignal
}

export interface DocumentChange {
  name: string
  /** A change to its metadata or its versions is `saved` too. */
  type: ChangeType
  time: string
}

export interface ChangePage {
  /** Oldest first. Fewer than `limit` means that there are no more for now. */
  changes: DocumentChange[]
  cursor: string
}

/**
 * Puts a change in the feed, if anyone reads it. To be called once the store shows the change.
 * No write may depend on the feed. So if the log does not take the change, a mark in the store expires all cursors.
 */
export async function recordChange(backends: Backends, room: string, type: ChangeType = 'saved'): Promise<void> {
  const record = (): Promise<void> => backends.log.recordChange(room, type)
  const recording = record().catch(() => sleep(RETRY_DELAY).then(record))
  try {
    if (!(await finishesWithin(PATIENCE, recording))) throw new Error(`no answer within ${PATIENCE} ms`)
  } catch (error) {
    await feedSlots(backends).put(GAP, new Uint8Array())
    backends.logger.warn({ room, cause: explain(error) }, 'The feed of changes missed one, so its cursors have expired')
  }
}

/** Throws `cursor-expired` if a change since the cursor may be missing. */
export async function readChanges(backends: Backends, query: ChangesQuery, scope = EVERYTHING): Promise<ChangePage> {
  const { prefix = '', cursor, limit = DEFAULT_PAGE, wait = 0, signal } = query
  checkLimit(limit)
  if (!Number.isInteger(wait) || wait < 0 || wait > LONGEST_WAIT)
    throw new YrelayError('invalid-request', `The wait must be from 0 to ${LONGEST_WAIT} milliseconds`)
  if (cursor === undefined) {
    const { epoch, end } = await readFeed(backends, { limit })
    return { changes: [], cursor: cursorAt(epoch, end) }
  }

  const mayMatter = (room: string): boolean =>
    room.startsWith(prefix) && scope.prefixes.some((own) => room.startsWith(own))
  const includes: Scope['includes'] = async (room) => mayMatter(room) && scope.includes(room)
  let page = await readPage(backends, cursor, limit, includes)
  if (page.changes.length > 0 || wait === 0) return page

  const deadline = performance.now() + wait
  let wake = (): void => {}
  const onAbort = (): void => wake()
  const subscription = backends.log.subscribe(CHANGE_WATCHERS, (notice) => {
    if (notice.type !== 'broadcast' || mayMatter(Buffer.from(notice.message).toString())) wake()
  })
  signal?.addEventListener('abort', onAbort)
  try {
    while (!signal?.aborted) {
      const woken = new Promise<void>((resolve) => (wake = resolve))
      await withLog(subscription.confirm())
      // Also once the time is up, so that the cursor moves past the changes of others.
      page = await readPage(backends, page.cursor, limit, includes)
      const left = Math.ceil(deadline - performance.now())
      if (page.changes.length > 0 || left <= 0) break
      await finishesWithin(left + 1, woken)
    }
    return page
  } finally {
    signal?.removeEventListener('abort', onAbort)
    subscription.close()
  }
}

/** Whether three cursors are of one feed, and in this order. */
export function areInOrder(...cursors: [string, string, string]): boolean {
  const [first, middle, last] = cursors.map((cursor) => CURSOR.exec(cursor))
  if (!first || !middle || !last || first[1] !== middle[1] || middle[1] !== last[1]) return false
  return Number(first[2]) <= Number(middle[2]) && Number(middle[2]) <= Number(last[2])
}

async function readPage(
  backends: Backends,
  cursor: string,
  limit: number,
  includes: Scope['includes'],
): Promise<ChangePage> {
  const [, knownEpoch, position] = CURSOR.exec(cursor) ?? []
  if (!knownEpoch) throw new YrelayError('invalid-request', 'The cursor is not one that the feed of changes gave')
  const changes: DocumentChange[] = []
  for (let after = Number(position), step = limit; ; step = LONGEST_PAGE) {
    const { epoch, start, end, changes: logged } = await readFeed(backends, { after, limit: step })
    if (shorten(epoch) !== knownEpoch || after < start || after > end) {
      const advice = 'Ask for a new cursor, and then list the documents again'
      throw new YrelayError('cursor-expired', `The changes since this cursor are no longer all known. ${advice}`)
    }
    for (const { room, type, position } of logged) {
      after = position
      if (await includes(room)) changes.push({ name: room, type, time: new Date(position / 1000).toISOString() })
      if (changes.length === limit) break
    }
    if (changes.length === limit || logged.length < step) return { changes, cursor: cursorAt(epoch, after) }
  }
}

async function readFeed(backends: Backends, query: ChangeQuery): Promise<LoggedChanges> {
  const [logged, gap = ''] = await Promise.all([
    withLog(backends.log.readChanges(query)),
    feedSlots(backends).stampOf(GAP),
  ])
  return { ...logged, epoch: logged.epoch + gap }
}

function feedSlots({ segments }: Backends): Slots {
  return new Slots(segments.blobs, 'feed/')
}

function cursorAt(epoch: string, position: number): string {
  return `1.${shorten(epoch)}.${position}`
}

function shorten(epoch: string): string {
  return createHash('sha256').update(epoch).digest('base64url').slice(0, 16)
}
