import { types } from 'node:util'
import type { Backends } from '../backends.ts'
import { join } from '../bytes/writer.ts'
import { deleted, documentTooLarge, hasCode, withLog, YrelayError } from '../errors.ts'
import type { Copy } from '../history/marks.ts'
import type { Lock } from '../log/log.ts'
import { Credits } from '../segments/credits.ts'
import { markKey } from '../segments/keys.ts'
import { encodeInSlices, isEmpty, scanInSlices, sizeOf, subtractInSlices, type Update } from '../update/index.ts'
import type { Caller } from '../work/pool.ts'
import { checkCapacity, isSlight } from './capacity.ts'
import { encodeEntry, NO_SOURCE, type Note } from '../log/entry.ts'
import { exclusively } from './exclusive.ts'
import { toJson } from './json.ts'
import { alive, hasBegun, readWhole } from './read.ts'
import { beginHistory, isRecorded, marksFor } from './history/record.ts'
import { warnOfTemplates } from './templates.ts'
import type { Whole } from '../segments/whole.ts'
import { readUnsaved } from '../segments/unsaved.ts'

const CREATING_TIME = 60_000

/** A V1 update, or JSON with a value for each root. */
export type Content = Uint8Array | Record<string, unknown>

export interface Authorship {
  /** Whom the edit is credited to. */
  user?: string
}

interface NewEdit {
  update: Update
  generation: number
  user: string
  /** Given by a restore or a rollback, even if it repeats nothing. History then tells who wrote what it brings back. */
  copies?: readonly Copy[]
}

/** Resolves once the update is in the log. A document that does not exist begins with it. */
export async function apply(
  backends: Backends,
  room: string,
  bytes: Uint8Array,
  { user = '' }: Authorship,
): Promise<void> {
  const update = await checkUpdate(bytes)
  await backends.writes.watch(room, async (writes) => {
    const whole = await readWhole(backends, room)
    const news = await newsFor(backends, whole, update)
    if (!news) return
    const edit = { update: news, generation: whole.generation, user }
    if (!isSlight(writes.unseenBytes + sizeOf(news), sizeOf(whole.update), backends.maxDocumentBytes))
      return appendAlone(backends, room, edit)
    await writes.count(sizeOf(news), () => append(backends, room, edit))
  })
}

/** What a document lacks of an update, if anything. Throws `too-large` if there is no space for it. */
export async function newsFor(backends: Backends, whole: Whole, update: Update): Promise<Update | undefined> {
  const news = await subtractInSlices(update, whole.update)
  if (isEmpty(news)) return undefined
  await checkCapacity(whole.update, news, backends.maxDocumentBytes)
  return news
}

/** For an edit that could take the document past its limit together with others. */
export function appendAlone(backends: Backends, room: string, edit: NewEdit): Promise<void> {
  return exclusively(backends, room, async (lock) => {
    const present = await readWhole(backends, room)
    if (present.generation !== edit.generation) throw deleted()
    const update = await newsFor(backends, present, edit.update)
    if (update) await append(backends, room, { ...edit, update }, lock)
  })
}

/** With its generation, an edit that was made on top of one cannot land in the next. */
export async function append(
  backends: Backends,
  room: string,
  { update, generation, user, copies }: NewEdit,
  lock?: Lock,
): Promise<void> {
  const edit = {
    user,
    source: NO_SOURCE,
    bytes: join(await encodeInSlices(update)),
    note: noteFor(backends, user, false, copies),
  }
  await withLog(backends.log.append(room, encodeEntry('edits', generation, [edit]), lock))
}

/** Gives nothing for an ordinary edit, and for any while history is off. */
export function noteFor(
  { historyKeep, areUsersUnverified }: Backends,
  user: string,
  isUnverified = false,
  copies?: readonly Copy[],
): Note | undefined {
  if (historyKeep === undefined) return undefined
  const unverified = isUnverified || (areUsersUnverified && user !== '')
  return unverified || copies ? { unverified, copies } : undefined
}

/** Validates an update that a caller gave. */
export async function checkUpdate(bytes: Uint8Array): Promise<Update> {
  if (!types.isUint8Array(bytes)) throw new YrelayError('invalid-message', 'An update must be a Uint8Array')
  try {
    return await scanInSlices(bytes)
  } catch (error) {
    // Every V2 update starts with a zero, and read as V1 it fails in ways that do not hint at the cause.
    if (bytes[0] !== 0 || !hasCode(error, 'invalid-message') || error.message.includes('V1')) throw error
    throw new YrelayError('invalid-message', `${error.message}. It may be V2; only V1 updates are accepted`)
  }
}

/**
 * Gives a document its starting content, unless it exists, and says whether it did. Throws `deleted` unless it may `revive`.
 * Each racer stores its content under a key of its own, and the one mark that can be put names the winner.
 */
export async function create(
  backends: Backends,
  room: string,
  bytes: Uint8Array,
  options: Authorship & { revive?: boolean },
  copyOf?: { generation: number; credits: Credits | undefined },
): Promise<boolean> {
  const { log, segments, maxDocumentBytes } = backends
  if (bytes.length > maxDocumentBytes) throw documentTooLarge(maxDocumentBytes)
  const update = await checkUpdate(bytes)
  const time = await withLog(log.time(room))
  const unsaved = await readUnsaved(log, room, { maxBytes: 1 })
  const listing = await segments.list(room)
  const { generation } = options.revive ? listing : alive(listing)
  if (copyOf && copyOf.generation !== generation) throw deleted()
  const tellRooms = (): Promise<unknown> => withLog(log.append(room, encodeEntry('created', generation)))

  if (hasBegun(listing, unsaved)) {
    // Its creator may not have got this far yet, or may never.
    if (
      unsaved.last === undefined &&
      listing.segments.some(({ kind }) => kind === 'start') &&
      time - listing.segments[0]!.order < CREATING_TIME
    )
      await tellRooms()
    return false
  }

  const { user = '' } = options
  const credits = copyOf?.credits ?? new Credits().addEdit(user, time, update)
  const marks = isRecorded(backends, listing)
    ? await marksFor({ user, unverified: noteFor(backends, user)?.unverified }, time, update)
    : undefined
  const key = await segments.add(room, { generation, kind: 'start', update: bytes, credits, marks, order: time })
  const mark = markKey(room, generation, 'created')
  // A store that ignores the put's condition would let a late racer take the place of the winner.
  let winner = await segments.blobs.getMark(mark)
  if (winner === undefined) {
    await segments.blobs.putMark(mark, key.slice(key.lastIndexOf('/') + 1))
    // Not by what the put said: after a lost answer it is repeated, and then finds its own mark.
    winner = await segments.blobs.getMark(mark)
  }
  const swept = alive(await segments.sweep(room))
  if (marks) await beginHistory(backends, room, swept, { key, marks })
  await tellRooms()
  return key.endsWith(`/${winner}`)
}

export async function toUpdate(backends: Backends, room: string, content: Content): Promise<Uint8Array> {
  if (types.isUint8Array(content)) return content
  if (!survivesJson(content)) {
    throw new YrelayError(
      'invalid-request',
      'The content must be a Uint8Array, as Y.encodeStateAsUpdate gives, or plain JSON',
    )
  }
  const json = Buffer.from(toJson(content, 'The content'))
  const update = await fromJson(backends, { room }, json)
  await warnOfTemplates(backends, { room }, json)
  return update
}

/** An ArrayBuffer, a Map or a promise would turn into `{}`, and a Y.Doc would lose its formatting and types. */
function survivesJson(content: Record<string, unknown>): boolean {
  return Object.prototype.toString.call(content) === '[object Object]' && !types.isMap(content.share)
}

export function fromJson({ work }: Backends, caller: Caller, json: Uint8Array): Promise<Uint8Array> {
  return work.run({ ...caller, inputBytes: json.length }, (job) => job.run('fromJson', json))
}
