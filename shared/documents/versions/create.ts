import type { Backends } from '../../backends.ts'
import { decodeJson } from '../../bytes/json.ts'
import { withLog } from '../../errors.ts'
import { newName } from '../../segments/keys.ts'
import type { Whole } from '../../segments/whole.ts'
import { scanInSlices } from '../../update/index.ts'
import type { Job } from '../../work/job.ts'
import { recordChange } from '../changes.ts'
import { fingerprint, readExisting } from '../read.ts'
import { PRUNED, Removals } from '../removals.ts'
import {
  automaticIds,
  pruneUpTo,
  putVersion,
  recordNames,
  versionSlots,
  withoutBookkeeping,
  type Version,
  type VersionRecord,
} from './stored.ts'
import { checkName } from './versions.ts'

export async function createVersion(backends: Backends, room: string, name: string | null): Promise<Version> {
  return snapshotNow(backends, room, { name: checkName(name), automatic: false })
}

/** Does nothing if the document is as it was in the last version. */
export async function createAutomaticVersion(backends: Backends, room: string): Promise<void> {
  await snapshotNow(backends, room, { name: null, automatic: true })
  // For what it pruned, and for a version that an earlier attempt made and failed to tell of.
  await recordChange(backends, room)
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

function snapshotNow(backends: Backends, room: string, label: Pick<Version, 'name' | 'automatic'>): Promise<Version> {
  return backends.work.run({ room }, async (job) =>
    snapshot(backends, job, room, await readExisting(backends, room, job), label),
  )
}

export async function snapshot(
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
