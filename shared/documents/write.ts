import { types } from 'node:util'
import type { Backends } from '../backends.ts'
import { join } from '../bytes/writer.ts'
import { deleted, hasCode, withLog, YrelayError } from '../errors.ts'
import type { Copy } from '../history/marks.ts'
import { encodeEntry, NO_SOURCE, type Note } from '../log/entry.ts'
import type { Lock } from '../log/log.ts'
import type { Whole } from '../segments/whole.ts'
import { encodeInSlices, isEmpty, scanInSlices, sizeOf, subtractInSlices, type Update } from '../update/index.ts'
import { checkCapacity, isSlight } from './capacity.ts'
import { exclusively } from './exclusive.ts'
import { readWhole } from './read.ts'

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

/** For content that went straight to the store. Makes servers and workers look there. */
export async function tellRooms({ log }: Backends, room: string, generation: number): Promise<void> {
  await withLog(log.append(room, encodeEntry('created', generation)))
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
