import { types } from 'node:util'
import type { Backends } from '../backends.ts'
import { documentTooLarge, explain, hasCode, withLog, YrelayError } from '../errors.ts'
import { Credits } from '../storage/credits.ts'
import { markKey } from '../storage/keys.ts'
import { isEmpty, scanInSlices, sizeOf, subtract, type Update } from '../update/index.ts'
import { encodeEntry, NO_SOURCE } from './entry.ts'
import { toJson } from './json.ts'
import { alive, readWhole } from './read.ts'
import { readUnsaved } from './unsaved.ts'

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
  const unsaved = await readUnsaved(backends.log, room)
  const { generation, segments } = alive(await backends.segments.list(room))
  if (isEmpty(update)) return
  // A segment weighs at least its size, so the document is read only when it may be nearly full.
  const sizes = [...segments.map(({ weight }) => weight), ...unsaved.updates.map(sizeOf), bytes.length]
  if (sizes.reduce((a, b) => a + b) > backends.maxDocumentBytes)
    checkRoom(backends, (await readWhole(backends, room)).update, update)
  await append(backends, room, generation, bytes, user)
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

/** For an edit that was made on top of one generation, and must not land in the next. */
export async function append(
  { log }: Backends,
  room: string,
  generation: number,
  bytes: Uint8Array,
  user: string,
): Promise<void> {
  await withLog(log.append(room, encodeEntry('edits', generation, [{ user, source: NO_SOURCE, bytes }])))
}

/** Deleting is always allowed: it is how a full document gets room again. */
export function checkRoom({ maxDocumentBytes }: Backends, held: Update, update: Update): void {
  const news = subtract(update, held)
  if (news.spans.length > 0 && sizeOf(held) + sizeOf(news) > maxDocumentBytes) throw documentTooLarge(maxDocumentBytes)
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
  const credits = new Credits().addEdit(options.user ?? '', Date.now(), await checkUpdate(bytes))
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
      isRecent(listing.segments[0]!.order)
    )
      await tellRooms()
    return false
  }

  const key = await segments.add(room, { generation, kind: 'start', update: bytes, credits })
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

function isRecent(time: number): boolean {
  return Date.now() - time < 60_000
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
