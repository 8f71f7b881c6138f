import type { Backends } from '../backends.ts'
import { ATTACHMENTS, prefixOfDocument } from '../segments/keys.ts'
import { Slots } from '../segments/slots.ts'
import { removeAttachments } from './delete.ts'
import { putChunk } from './fold.ts'
import { requestFoldIfDue, tidyHistory } from './history/tidy-history.ts'

/** Stores again each part of a document that is not under the key that writes, and says whether there was one. */
export async function reencryptDocument(backends: Backends, room: string): Promise<boolean> {
  const { segments } = backends
  const listing = await segments.sweep(room)
  let wasStale = false

  for (const segment of listing.segments) {
    // One that is gone was folded, into a segment that a worker has just written.
    if ((await segments.blobs.get(segment.key, (_, isCurrent) => isCurrent)) !== false) continue
    const after = await segments.join(room, listing, [segment])
    if (after) await requestFoldIfDue(backends, room, after)
    wasStale = true
  }
  for (const chunk of listing.history?.chunks ?? []) {
    const body = await segments.blobs.get(chunk.key, (stored, isCurrent) => (isCurrent ? undefined : stored))
    if (!body) continue
    await putChunk(backends, room, listing.generation, { ...chunk, body }, [chunk])
    // An erasure or a deletion meanwhile may have missed the copy.
    await tidyHistory(backends, room)
    wasStale = true
  }
  for (const area of ATTACHMENTS) {
    const slots = new Slots(segments.blobs, prefixOfDocument(area, room))
    for (const name of await slots.names()) if (await slots.reencrypt(name)) wasStale = true
  }

  // A deletion meanwhile may have listed the keys before the copies were among them.
  if (wasStale && (await segments.list(room)).generation !== listing.generation)
    await removeAttachments(backends, room, listing.generation)
  return wasStale
}
