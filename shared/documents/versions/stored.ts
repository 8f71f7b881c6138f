import type { Backends } from '../../backends.ts'
import { decodeJson, encodeJson } from '../../bytes/json.ts'
import { prefixOfGeneration } from '../../segments/keys.ts'
import { Slots } from '../../segments/slots.ts'
import { recordChange } from '../changes.ts'
import { checkStillThere } from '../delete.ts'

// A version is a whole copy of the document, so the live one need not keep deleted content for it.
// The layout is described in docs/formats.md.

export interface Version {
  id: string
  /** Null for one that was made on a timer or without a name. */
  name: string | null
  createdAt: string
  /** The users who edited since the version before it. */
  authors: string[]
  /** Only the newest automatic versions are kept. The others stay until the document is deleted. */
  automatic: boolean
  /** The time of its content, if it was made of an earlier moment. */
  at?: string
}

export interface VersionRecord extends Version {
  /** The time of the last edit in it. */
  editedAt: number
  fingerprint: string
}

export const VERSION_ID = /^\d{14}-[0-9a-f]{16}$/

export function versionSlots({ segments }: Backends, room: string, generation: number): Slots {
  return new Slots(segments.blobs, prefixOfGeneration('versions', room, generation))
}

export async function putVersion(
  backends: Backends,
  room: string,
  generation: number,
  record: VersionRecord,
  update: Uint8Array,
): Promise<void> {
  const slots = versionSlots(backends, room, generation)
  // The content first, so that a version which is listed can be read.
  await slots.put(`${record.id}.content`, update)
  await slots.put(recordName(record), encodeJson(record))
  await checkStillThere(backends, room, generation)
  await recordChange(backends, room)
}

/** The record last, so that what a failure leaves is found again. */
export async function removeVersion(slots: Slots, id: string): Promise<void> {
  for (const part of ['content', 'automatic', 'named']) await slots.delete(`${id}.${part}`)
}

/** Removes the automatic versions up to this ID. */
export async function pruneUpTo(slots: Slots, newest: string): Promise<void> {
  for (const id of await automaticIds(slots)) {
    if (id <= newest && !(await slots.has(`${id}.named`))) await removeVersion(slots, id)
  }
}

export async function automaticIds(slots: Slots): Promise<string[]> {
  return (await recordNames(slots)).filter((name) => name.endsWith('.automatic')).map(idOf)
}

/** A version that is being named has both records for a moment. The named one sorts last, and counts. */
export async function recordNames(slots: Slots): Promise<string[]> {
  const names = (await slots.names()).filter((name) => !name.endsWith('.content'))
  return [...new Map(names.map((name) => [idOf(name), name])).values()]
}

export async function recordOf(slots: Slots, id: string): Promise<VersionRecord | undefined> {
  const read = (kind: string): Promise<VersionRecord | undefined> =>
    slots.get(`${id}.${kind}`, decodeJson<VersionRecord>)
  // In the order in which a version changes its kind.
  const automatic = await read('automatic')
  return (await read('named')) ?? automatic
}

export function recordName({ id, automatic }: Version): string {
  return `${id}.${automatic ? 'automatic' : 'named'}`
}

export function idOf(slot: string): string {
  return slot.slice(0, slot.indexOf('.'))
}

export function withoutBookkeeping({ id, name, createdAt, authors, automatic, at }: VersionRecord): Version {
  return { id, name, createdAt, authors, automatic, ...(at !== undefined && { at }) }
}
