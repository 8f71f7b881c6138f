import type { Backends } from '../backends.ts'
import { deleted, withLog } from '../errors.ts'
import { encodeEntry } from '../log/entry.ts'
import { ATTACHMENTS, markKey, parseKey, prefixOfDocument } from '../segments/keys.ts'
import { readListing } from '../segments/listing.ts'

/** Resolves only when nothing but the mark is left. After a failure the document is already closed; call it again. */
export async function deleteDocument(backends: Backends, room: string, upToGeneration?: number): Promise<void> {
  const { log, segments } = backends
  const listing = readListing(await segments.blobs.list(prefixOfDocument('documents', room)))
  const generation = upToGeneration ?? (listing.isDeleted ? listing.generation - 1 : listing.generation)
  // The mark first: from here on, whatever anyone writes to this generation is a stray.
  await segments.blobs.putMark(markKey(room, generation, 'deleted'), '')
  const notice = await withLog(log.append(room, encodeEntry('deleted', generation)))
  // Unless it has been revived meanwhile, in which case the log holds edits that must stay.
  if ((await segments.sweep(room)).isDeleted) await withLog(log.dropBefore(room, notice))
  await removeAttachments(backends, room, generation)
  await withLog(log.hurry(room))
}

/** To be called after a version, a pin or a metadata value was put. Takes it back, and throws, if the document is gone. */
export async function checkStillThere(backends: Backends, room: string, generation: number): Promise<void> {
  if ((await backends.segments.list(room)).generation === generation) return
  await removeAttachments(backends, room, generation)
  throw deleted()
}

export async function removeAttachments(
  { segments: { blobs } }: Backends,
  room: string,
  upToGeneration: number,
): Promise<void> {
  for (const area of ATTACHMENTS) {
    const keys = await blobs.list(prefixOfDocument(area, room))
    await blobs.delete(keys.filter((key) => (parseKey(key)?.generation ?? Infinity) <= upToGeneration))
  }
}
