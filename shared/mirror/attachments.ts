import { createHash } from 'node:crypto'
import type { Backends } from '../backends.ts'
import { metaSlots } from '../documents/meta.ts'
import { Removals, type AttachmentId } from '../documents/removals.ts'
import { versionSlots } from '../documents/versions/stored.ts'
import type { Attachment } from './protocol.ts'

/** The last write to each of a document's metadata values and versions, in the order of their IDs. It reads only keys. */
export async function listAttachments(backends: Backends, room: string, generation: number): Promise<Attachment[]> {
  const [meta, versions] = await Promise.all([
    metaSlots(backends, room, generation).stamps(),
    versionSlots(backends, room, generation).stamps(),
  ])
  const all = new Map<AttachmentId, Attachment>()
  const add = (id: AttachmentId, stamp: string, state: Attachment['state']): unknown =>
    all.set(id, { id, stamp, state })
  for (const [slot, stamp] of meta) add(`meta-${slot}`, stamp, 'kept')
  // A named record sorts after an automatic one, and counts.
  for (const [slot, stamp] of versions) {
    const [id, part] = slot.split('.')
    if (part !== 'content') add(`version-${id}`, stamp, part === 'automatic' ? 'automatic' : 'kept')
  }
  for (const [id, stamp] of await new Removals(backends, room, generation).all()) {
    if (stamp > (all.get(id)?.stamp ?? '')) add(id, stamp, 'removed')
  }
  return [...all.values()].sort((a, b) => (a.id < b.id ? -1 : 1))
}

export function digestOfAttachments(generation: number, attachments: Attachment[]): string {
  const hash = createHash('sha256').update(`${generation}`)
  for (const { id, stamp, state } of attachments) hash.update(` ${id} ${stamp} ${state}`)
  return hash.digest('base64url').slice(0, 22)
}

/** `name` is a value's slot, or a version's ID. */
export function splitId(id: string): { isVersion: boolean; name: string } {
  return { isVersion: id.startsWith('version-'), name: id.slice(id.indexOf('-') + 1) }
}

/** The slot that holds a value, or a version's description. */
export function slotOf({ id, state }: Pick<Attachment, 'id' | 'state'>): string {
  const { isVersion, name } = splitId(id)
  return isVersion ? `${name}.${state === 'automatic' ? 'automatic' : 'named'}` : name
}
