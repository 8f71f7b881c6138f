import { createHash } from 'node:crypto'
import { inGroups } from '../async/in-groups.ts'
import type { Backends } from '../backends.ts'
import { decodeJson, encodeJson } from '../bytes/json.ts'
import { YrelayError } from '../errors.ts'
import { byBytes, nameProblem } from '../names.ts'
import { prefixOfGeneration } from '../segments/keys.ts'
import { Slots, type Stamp } from '../segments/slots.ts'
import { recordChange } from './changes.ts'
import { checkStillThere } from './delete.ts'
import { toJson } from './json.ts'
import { alive } from './read.ts'
import { Removals } from './removals.ts'

export const MAX_META_BYTES = 64 * 1024

export interface MetaEntry {
  key: string
  value: unknown
}

/** Gives nothing if the key is not set. */
export async function getMeta(backends: Backends, room: string, key: string): Promise<unknown> {
  const name = slotFor(key)
  return (await (await open(backends, room)).slots.get(name, decodeJson<MetaEntry>))?.value
}

export async function setMeta(backends: Backends, room: string, key: string, value: unknown): Promise<void> {
  const name = slotFor(key)
  const json = toJson(value, 'A metadata value')
  if (Buffer.byteLength(json) > MAX_META_BYTES)
    throw new YrelayError('too-large', `A metadata value is over ${MAX_META_BYTES} bytes`)
  const { slots, generation } = await open(backends, room)
  const removals = new Removals(backends, room, generation)
  // A deletion may be stamped later, by a clock that is ahead or in a race. A mirror would then take it for the last word.
  for (let removed: Stamp | undefined; ;) {
    const stamp = await slots.put(name, encodeJson({ key, value }), [removed])
    removed = await removals.stampOf(`meta-${name}`)
    if (removed === undefined || removed < stamp) break
  }
  await checkStillThere(backends, room, generation)
  await recordChange(backends, room)
}

/** A key that is set keeps its value. Gives how many were not. */
export async function addMissingMeta(backends: Backends, room: string, entries: MetaEntry[]): Promise<number> {
  if (entries.length === 0) return 0
  const held = new Set(await listMeta(backends, room))
  const missing = entries.filter(({ key }) => !held.has(key))
  for (const { key, value } of missing) await setMeta(backends, room, key, value)
  // A run that was cut short may have stored them and told nobody.
  if (missing.length === 0) await recordChange(backends, room)
  return missing.length
}

export async function deleteMeta(backends: Backends, room: string, key: string): Promise<void> {
  const name = slotFor(key)
  const { slots, generation } = await open(backends, room)
  const stamp = await slots.stampOf(name)
  if (stamp !== undefined) {
    await slots.deleteBefore(name, await new Removals(backends, room, generation).add(`meta-${name}`, [stamp]))
    await checkStillThere(backends, room, generation)
  }
  await recordChange(backends, room)
}

/** In the order of their bytes. */
export async function listMeta(backends: Backends, room: string): Promise<string[]> {
  const { slots } = await open(backends, room)
  const keys = await inGroups(await slots.names(), (name) => slots.get(name, (body) => decodeJson<MetaEntry>(body).key))
  return keys.filter((key) => key !== undefined).sort(byBytes)
}

export async function allMeta(backends: Backends, room: string): Promise<MetaEntry[]> {
  const { slots } = await open(backends, room)
  const entries = await inGroups(await slots.names(), (name) => slots.get(name, decodeJson<MetaEntry>))
  return entries.filter((entry) => entry !== undefined)
}

export function metaSlots({ segments }: Backends, room: string, generation: number): Slots {
  return new Slots(segments.blobs, prefixOfGeneration('meta', room, generation))
}

async function open(backends: Backends, room: string): Promise<{ slots: Slots; generation: number }> {
  const { generation } = alive(await backends.segments.list(room))
  return { slots: metaSlots(backends, room, generation), generation }
}

/** A hash, since a long name and a long key together would be too long for S3. */
function slotFor(key: string): string {
  const problem = nameProblem(key)
  if (problem) throw new YrelayError('invalid-name', `The metadata key ${problem}`)
  return createHash('sha256').update(key).digest('hex').slice(0, 32)
}
