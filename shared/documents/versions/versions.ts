import { inGroups } from '../../async/in-groups.ts'
import type { Backends } from '../../backends.ts'
import { decodeJson, encodeJson } from '../../bytes/json.ts'
import { YrelayError } from '../../errors.ts'
import { nameProblem } from '../../names.ts'
import { sizeBounds } from '../../segments/size.ts'
import type { Job } from '../../work/job.ts'
import { recordChange } from '../changes.ts'
import { checkStillThere } from '../delete.ts'
import { alive } from '../read.ts'
import { Removals } from '../removals.ts'
import {
  idOf,
  recordName,
  recordNames,
  recordOf,
  removeVersion,
  VERSION_ID,
  versionSlots,
  withoutBookkeeping,
  type Version,
  type VersionRecord,
} from './stored.ts'

// Listing, reading, renaming and deleting the versions that a document has.

/** Newest first. */
export async function listVersions(backends: Backends, room: string): Promise<Version[]> {
  return (await versionRecords(backends, room)).map(withoutBookkeeping)
}

export async function versionRecords(backends: Backends, room: string): Promise<VersionRecord[]> {
  const slots = versionSlots(backends, room, alive(await backends.segments.list(room)).generation)
  const records = await inGroups((await recordNames(slots)).reverse(), (name) =>
    slots.get(name, decodeJson<VersionRecord>),
  )
  return records.filter((record) => record !== undefined)
}

/** A V1 update. Throws `not-found`. */
export async function readVersion(backends: Backends, room: string, id: string): Promise<Uint8Array> {
  return (await findVersion(backends, room, id)).read()
}

/** Shows that a version is there, without reading it yet. Throws `not-found`. */
export async function findVersion(
  backends: Backends,
  room: string,
  id: string,
): Promise<{ generation: number; read(job?: Job): Promise<Uint8Array> }> {
  const { generation, segments } = alive(await backends.segments.list(room))
  const slots = versionSlots(backends, room, generation)
  if (!VERSION_ID.test(id) || !(await slots.has(`${id}.content`))) noSuchVersion()
  async function read(job?: Job): Promise<Uint8Array> {
    // A version's key does not give its size, so the document's has to stand in for it.
    job?.willLoad({ atLeast: 0, atMost: sizeBounds(segments).atMost })
    return (await slots.get(`${id}.content`, (body) => body)) ?? noSuchVersion()
  }
  return { generation, read }
}

/** When the document was as in this version. Throws `not-found`. */
export async function timeOfVersion(backends: Backends, room: string, generation: number, id: string): Promise<number> {
  const { at, createdAt } = (await recordOf(versionSlots(backends, room, generation), id)) ?? noSuchVersion()
  return Date.parse(at ?? createdAt)
}

/** An automatic version that is given a name is kept from then on. Throws `not-found`. */
export async function renameVersion(
  backends: Backends,
  room: string,
  id: string,
  name: string | null,
): Promise<Version> {
  checkName(name)
  const { generation } = await findVersion(backends, room, id)
  const slots = versionSlots(backends, room, generation)
  const before = (await recordOf(slots, id)) ?? noSuchVersion()
  const record = { ...before, name, automatic: before.automatic && name === null }
  await slots.put(recordName(record), encodeJson(record), [await slots.stampOf(`${id}.automatic`)])
  if (!record.automatic) await slots.delete(`${id}.automatic`)
  await checkStillThere(backends, room, generation)
  const isThere = await slots.has(`${id}.content`)
  // It may have been deleted meanwhile.
  if (!isThere) await removeEverywhere(backends, room, generation, id)
  await recordChange(backends, room)
  return isThere ? withoutBookkeeping(record) : noSuchVersion()
}

/** Throws `not-found`. */
export async function deleteVersion(backends: Backends, room: string, id: string): Promise<void> {
  const { generation } = alive(await backends.segments.list(room))
  if (!VERSION_ID.test(id)) noSuchVersion()
  // By its keys alone, so that a version which cannot be read can still be deleted.
  const isThere = (await versionSlots(backends, room, generation).names()).some((name) => idOf(name) === id)
  if (isThere) await removeEverywhere(backends, room, generation, id)
  // Even if it is gone, since this may repeat a call that failed here.
  await recordChange(backends, room)
  if (!isThere) noSuchVersion()
}

export function checkName(name: string | null): string | null {
  const problem = name !== null && !/^\.\.?$/.test(name) && nameProblem(name)
  if (problem) throw new YrelayError('invalid-request', `The version's name ${problem}`)
  return name
}

/** Also from mirrors. */
async function removeEverywhere(backends: Backends, room: string, generation: number, id: string): Promise<void> {
  const slots = versionSlots(backends, room, generation)
  const stamps = await Promise.all(['automatic', 'named'].map((kind) => slots.stampOf(`${id}.${kind}`)))
  await new Removals(backends, room, generation).add(`version-${id}`, stamps)
  await removeVersion(slots, id)
  await checkStillThere(backends, room, generation)
}

function noSuchVersion(): never {
  throw new YrelayError('not-found', 'There is no such version')
}
