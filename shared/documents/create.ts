import { types } from 'node:util'
import type { Backends } from '../backends.ts'
import { deleted, documentTooLarge, withLog, YrelayError } from '../errors.ts'
import { Credits } from '../segments/credits.ts'
import { markKey } from '../segments/keys.ts'
import { readUnsaved } from '../segments/unsaved.ts'
import type { Caller } from '../work/pool.ts'
import { beginHistory, isRecorded, marksFor } from './history/record.ts'
import { toJson } from './json.ts'
import { alive, hasBegun } from './read.ts'
import { warnOfTemplates } from './templates.ts'
import { checkUpdate, noteFor, tellRooms, type Authorship } from './write.ts'

const CREATING_TIME = 60_000

/** A V1 update, or JSON with a value for each root. */
export type Content = Uint8Array | Record<string, unknown>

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

  if (hasBegun(listing, unsaved)) {
    // Its creator may not have got this far yet, or may never.
    if (
      unsaved.last === undefined &&
      listing.segments.some(({ kind }) => kind === 'start') &&
      time - listing.segments[0]!.order < CREATING_TIME
    )
      await tellRooms(backends, room, generation)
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
  await tellRooms(backends, room, generation)
  return key.endsWith(`/${winner}`)
}

export async function toUpdate(backends: Backends, room: string, content: Content): Promise<Uint8Array> {
  if (types.isUint8Array(content)) return content
  if (!survivesJson(content)) {
    const message = 'The content must be a Uint8Array, as Y.encodeStateAsUpdate gives, or plain JSON'
    throw new YrelayError('invalid-request', message, { safeMessage: message })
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
