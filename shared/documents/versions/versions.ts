import type { Backends } from '../../backends.ts'
import { deleted, withLog, YrelayError } from '../../errors.ts'
import { nameProblem } from '../../names.ts'
import { inGroups } from '../../segments/blobs.ts'
import { newName, prefixOfGeneration } from '../../segments/keys.ts'
import { sizeBounds } from '../../segments/size.ts'
import { decodeJson, encodeJson, Slots } from '../../segments/slots.ts'
import { isEmpty, scanInSlices } from '../../update/index.ts'
import type { Job } from '../../work/job.ts'
import { checkCapacity } from '../capacity.ts'
import { recordChange } from '../changes.ts'
import { checkStillThere } from '../delete.ts'
import { exclusively } from '../exclusive.ts'
import { alive, fingerprint, readExisting } from '../read.ts'
import { PRUNED, Removals } from '../removals.ts'
import type { Whole } from '../../segments/whole.ts'
import { append, type Authorship } from '../write.ts'

// A version is a whole copy of the document, so the live one need not keep deleted content for it.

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

export interface RestoreOptions extends Authorship {
  /** The names of the roots to restore. Without them, all are restored. */
  roots?: readonly string[]
}

export const VERSION_ID = /^\d{14}-[0-9a-f]{16}$/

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

export async function createVersion(backends: Backends, room: string, name: string | null): Promise<Version> {
  return snapshotNow(backends, room, { name: checkName(name), automatic: false })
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

/** Does nothing if the document is as it was in the last version. */
export async function createAutomaticVersion(backends: Backends, room: string): Promise<void> {
  await snapshotNow(backends, room, { name: null, automatic: true })
  // For what it pruned, and for a version that an earlier attempt made and failed to tell of.
  await recordChange(backends, room)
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

/** Makes the edit that brings a version's content back. What it replaces is kept as a version, so that this can be undone. */
export async function restoreVersion(
  backends: Backends,
  room: string,
  id: string,
  { user = '', roots }: RestoreOptions,
): Promise<void> {
  checkRoots(roots)
  const version = await findVersion(backends, room, id)
  // Two restores that began from the same state would each put the content back. One that waits for memory holds no lock.
  await backends.work.run({ room }, (job) =>
    exclusively(backends, room, async (lock) => {
      const whole = await readExisting(backends, room, job)
      if (whole.generation !== version.generation) throw deleted()
      const earlier = await scanInSlices(await version.read(job))
      const { update: bytes, copies } = await job.run('restore', { present: whole.update, earlier, roots })
      const update = await scanInSlices(bytes)
      if (isEmpty(update)) return
      await checkCapacity(whole.update, update, backends.maxDocumentBytes)
      await snapshot(backends, job, room, whole, { name: 'Before a restore', automatic: true })
      await append(backends, room, { update, generation: whole.generation, user, copies }, lock)
    }),
  )
}

export function checkRoots(roots: RestoreOptions['roots']): void {
  const areNames = Array.isArray(roots) && roots.length > 0 && roots.every((name) => typeof name === 'string')
  if (roots !== undefined && !areNames)
    throw new YrelayError('invalid-request', 'roots must be a list of one or more names')
}

/** When the document was as in this version. Throws `not-found`. */
export async function timeOfVersion(backends: Backends, room: string, generation: number, id: string): Promise<number> {
  const { at, createdAt } = (await recordOf(versionSlots(backends, room, generation), id)) ?? noSuchVersion()
  return Date.parse(at ?? createdAt)
}

/** For the content of an earlier time. Who edited since the last version is left to the next one. */
export async function keepAsVersion(
  backends: Backends,
  room: string,
  generation: number,
  { name, time, bytes }: { name: string | null; time: number; bytes: Uint8Array },
): Promise<Version> {
  const { previous, id, createdAt } = await nextVersion(backends, room, generation)
  const record: VersionRecord = {
    id,
    name: checkName(name),
    createdAt,
    at: new Date(Math.min(time, Date.parse(createdAt))).toISOString(),
    automatic: false,
    authors: [],
    editedAt: previous?.editedAt ?? 0,
    fingerprint: await fingerprint({ generation, update: await scanInSlices(bytes) }),
  }
  await putVersion(backends, room, generation, record, bytes)
  return withoutBookkeeping(record)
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

function snapshotNow(backends: Backends, room: string, label: Pick<Version, 'name' | 'automatic'>): Promise<Version> {
  return backends.work.run({ room }, async (job) =>
    snapshot(backends, job, room, await readExisting(backends, room, job), label),
  )
}

async function snapshot(
  backends: Backends,
  job: Job,
  room: string,
  whole: Whole,
  label: Pick<Version, 'name' | 'automatic'>,
): Promise<Version> {
  const { previous, id, createdAt } = await nextVersion(backends, room, whole.generation)
  const print = await fingerprint(whole)
  if (label.automatic && previous?.fingerprint === print) return withoutBookkeeping(previous)

  const editors = [...whole.credits().editors]
  const record: VersionRecord = {
    id,
    ...label,
    createdAt,
    authors: editors
      .filter(([, editedAt]) => editedAt > (previous?.editedAt ?? 0))
      .map(([user]) => user)
      .sort(),
    editedAt: editors.reduce((latest, [, editedAt]) => Math.max(latest, editedAt), 0),
    fingerprint: print,
  }
  const { update } = await job.run('fold', { update: whole.update, keepDeleted: backends.keepDeleted.has(room) })
  await putVersion(backends, room, whole.generation, record, update)
  if (label.automatic) await prune(backends, room, whole.generation)
  return withoutBookkeeping(record)
}

async function nextVersion(
  backends: Backends,
  room: string,
  generation: number,
): Promise<Pick<Version, 'id' | 'createdAt'> & { previous: VersionRecord | undefined }> {
  const slots = versionSlots(backends, room, generation)
  const newest = (await recordNames(slots)).at(-1)
  const previous = newest === undefined ? undefined : await slots.get(newest, decodeJson<VersionRecord>)
  const time = await withLog(backends.log.time(room))
  return {
    previous,
    id: newName(newest === undefined ? [] : [parseInt(newest)], time),
    createdAt: new Date(time).toISOString(),
  }
}

async function prune(backends: Backends, room: string, generation: number): Promise<void> {
  const slots = versionSlots(backends, room, generation)
  const newest = (await automaticIds(slots)).at(-backends.versionKeep - 1)
  if (newest === undefined) return
  await new Removals(backends, room, generation).addAt(PRUNED, newest)
  await pruneUpTo(slots, newest)
}

/** Removes the automatic versions up to this ID. */
export async function pruneUpTo(slots: Slots, newest: string): Promise<void> {
  for (const id of await automaticIds(slots)) {
    if (id <= newest && !(await slots.has(`${id}.named`))) await removeVersion(slots, id)
  }
}

async function automaticIds(slots: Slots): Promise<string[]> {
  return (await recordNames(slots)).filter((name) => name.endsWith('.automatic')).map(idOf)
}

/** Also from mirrors. */
async function removeEverywhere(backends: Backends, room: string, generation: number, id: string): Promise<void> {
  const slots = versionSlots(backends, room, generation)
  const stamps = await Promise.all(['automatic', 'named'].map((kind) => slots.stampOf(`${id}.${kind}`)))
  await new Removals(backends, room, generation).add(`version-${id}`, stamps)
  await removeVersion(slots, id)
  await checkStillThere(backends, room, generation)
}

/** The record last, so that what a failure leaves is found again. */
export async function removeVersion(slots: Slots, id: string): Promise<void> {
  for (const part of ['content', 'automatic', 'named']) await slots.delete(`${id}.${part}`)
}

/** A version that is being named has both records for a moment. The named one sorts last, and counts. */
async function recordNames(slots: Slots): Promise<string[]> {
  const names = (await slots.names()).filter((name) => !name.endsWith('.content'))
  return [...new Map(names.map((name) => [idOf(name), name])).values()]
}

async function recordOf(slots: Slots, id: string): Promise<VersionRecord | undefined> {
  const read = (kind: string): Promise<VersionRecord | undefined> =>
    slots.get(`${id}.${kind}`, decodeJson<VersionRecord>)
  // In the order in which a version changes its kind.
  const automatic = await read('automatic')
  return (await read('named')) ?? automatic
}

function recordName({ id, automatic }: Version): string {
  return `${id}.${automatic ? 'automatic' : 'named'}`
}

function idOf(slot: string): string {
  return slot.slice(0, slot.indexOf('.'))
}

function checkName(name: string | null): string | null {
  const problem = name !== null && !/^\.\.?$/.test(name) && nameProblem(name)
  if (problem) throw new YrelayError('invalid-request', `The version's name ${problem}`)
  return name
}

function noSuchVersion(): never {
  throw new YrelayError('not-found', 'There is no such version')
}

export function versionSlots({ segments }: Backends, room: string, generation: number): Slots {
  return new Slots(segments.blobs, prefixOfGeneration('versions', room, generation))
}

function withoutBookkeeping({ id, name, createdAt, authors, automatic, at }: VersionRecord): Version {
  return { id, name, createdAt, authors, automatic, ...(at !== undefined && { at }) }
}
