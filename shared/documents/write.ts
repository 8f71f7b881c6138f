import { types } from 'node:util'
import type { Backends } from '../backends.ts'
import { join } from '../bytes/writer.ts'
import { deleted, documentTooLarge, explain, hasCode, withLog, YrelayError } from '../errors.ts'
import type { Lock } from '../log/log.ts'
import { Credits } from '../storage/credits.ts'
import { markKey } from '../storage/keys.ts'
import { encodeInSlices, isEmpty, scanInSlices, sizeOf, subtractInSlices, type Update } from '../update/index.ts'
import { checkCapacity, isSlight } from './capacity.ts'
import { encodeEntry, NO_SOURCE } from './entry.ts'
import { exclusively } from './exclusive.ts'
import { toJson } from './json.ts'
import { alive, readWhole, type Whole } from './read.ts'
import { readUnsaved } from './unsaved.ts'

const CREATING_TIME = 60_000

/** A V1 update, or JSON with a value for each root. */
export type Content = Uint8Array | Record<string, unknown>

export interface Authorship {
  /** Whom the edit is credited to. */
  user?: string
}

/** Resolves once the update is in the log. A document that does not exist begins with it. */
export async function apply(
  backends: Backends,
  room: string,
  bytes: Uint8Array,
  { user = '' }: Authorship,
): Promise<void> {
  const update = await checkUpdate(bytes)
  await addNews(backends, room, await readWhole(backends, room), update, { user })
}

/** Appends what a document that has just been read lacks of an update, if there is space for it. */
export async function addNews(
  backends: Backends,
  room: string,
  whole: Whole,
  update: Update,
  { user, hasTurn }: { user: string; hasTurn?: boolean },
): Promise<void> {
  const { maxDocumentBytes } = backends
  const { generation } = whole
  const news = await subtractInSlices(update, whole.update)
  if (isEmpty(news)) return
  await checkCapacity(whole.update, news, maxDocumentBytes)
  if (hasTurn || isSlight(sizeOf(news), sizeOf(whole.update), maxDocumentBytes))
    return append(backends, room, { update: news, generation, user })

  await exclusively(backends, room, async (lock) => {
    const present = await readWhole(backends, room)
    if (present.generation !== generation) throw deleted()
    const rest = await subtractInSlices(news, present.update)
    await checkCapacity(present.update, rest, maxDocumentBytes)
    if (!isEmpty(rest)) await append(backends, room, { update: rest, generation, user }, lock)
  })
}

/** With its generation, an edit that was made on top of one cannot land in the next. */
export async function append(
  { log }: Backends,
  room: string,
  { update, generation, user }: { update: Update; generation: number; user: string },
  lock?: Lock,
): Promise<void> {
  const edit = { user, source: NO_SOURCE, bytes: join(await encodeInSlices(update)) }
  await withLog(log.append(room, encodeEntry('edits', generation, [edit]), lock))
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
): Promise<boolean> {
  const { log, segments, maxDocumentBytes } = backends
  if (bytes.length > maxDocumentBytes) throw documentTooLarge(maxDocumentBytes)
  const update = await checkUpdate(bytes)
  const time = await withLog(log.time(room))
  const unsaved = await readUnsaved(log, room, 1)
  const listing = await segments.list(room)
  const { generation } = options.revive ? listing : alive(listing)
  const tellRooms = (): Promise<unknown> => withLog(log.append(room, encodeEntry('created', generation)))

  if (
    listing.isCreated ||
    listing.segments.length > 0 ||
    (unsaved.generation === generation && unsaved.updates.length > 0)
  ) {
    // Its creator may not have got this far yet, or may never.
    if (
      unsaved.last === undefined &&
      listing.segments.some(({ kind }) => kind === 'start') &&
      time - listing.segments[0]!.order < CREATING_TIME
    )
      await tellRooms()
    return false
  }

  const credits = new Credits().addEdit(options.user ?? '', time, update)
  const key = await segments.add(room, { generation, kind: 'start', update: bytes, credits, order: time })
  const mark = markKey(room, generation, 'created')
  // A store that ignores the put's condition would let a late racer take the place of the winner.
  let winner = await segments.blobs.getMark(mark)
  if (winner === undefined) {
    await segments.blobs.putMark(mark, key.slice(key.lastIndexOf('/') + 1))
    // Not by what the put said: after a lost answer it is repeated, and then finds its own mark.
    winner = await segments.blobs.getMark(mark)
  }
  alive(await segments.sweep(room))
  await tellRooms()
  return key.endsWith(`/${winner}`)
}

export async function toUpdate(backends: Backends, content: Content): Promise<Uint8Array> {
  if (types.isUint8Array(content)) return content
  if (!survivesJson(content)) {
    throw new YrelayError(
      'invalid-request',
      'The content must be a Uint8Array, as Y.encodeStateAsUpdate gives, or plain JSON',
    )
  }
  return fromJson(backends, Buffer.from(toJson(content, 'The content')))
}

/** An ArrayBuffer, a Map or a promise would turn into `{}`, and a Y.Doc would lose its formatting and types. */
function survivesJson(content: Record<string, unknown>): boolean {
  return Object.prototype.toString.call(content) === '[object Object]' && !types.isMap(content.share)
}

export async function fromJson({ threads }: Backends, json: Uint8Array): Promise<Uint8Array> {
  try {
    return await threads.run('fromJson', json)
  } catch (error) {
    throw error instanceof YrelayError
      ? error
      : new YrelayError('invalid-request', `Invalid content: ${explain(error)}`)
  }
}
