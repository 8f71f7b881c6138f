import { createHash } from 'node:crypto'
import { inSlices, isStepDone, type Steps } from '../async/slices.ts'
import type { Backends } from '../backends.ts'
import { deleted, YrelayError } from '../errors.ts'
import { Credits, joinCredits } from '../segments/credits.ts'
import type { Listing } from '../segments/listing.ts'
import type { Stored } from '../segments/segments.ts'
import { sizeBounds } from '../segments/size.ts'
import { readUnsaved, type Unsaved } from '../segments/unsaved.ts'
import type { Whole } from '../segments/whole.ts'
import { isEmpty, mergeInSlices, sizeOf } from '../update/index.ts'
import type { Job } from '../work/job.ts'

/** Holds every edit that was safe before this call. Those who ask together share one read. Throws `deleted`. */
export function readWhole(backends: Backends, room: string): Promise<Whole> {
  return backends.reads.run(room, () => readWithin(backends, room))
}

/** As `readWhole`, but shared with nobody. A `job` reserves the memory before the document is loaded. */
export async function readWithin({ log, segments }: Backends, room: string, job?: Job): Promise<Whole> {
  // The log before the store: a worker writes the store and then trims the log, so this order cannot miss an entry.
  const unsaved = await readUnsaved(log, room)
  const listing = await segments.list(room)
  job?.willLoad(sizeBounds(listing.segments))
  return wholeOf(await segments.load(room, listing), unsaved)
}

/** Throws `deleted`. */
export async function wholeOf(stored: Stored, unsaved: Unsaved): Promise<Whole> {
  const { generation, isCreated } = alive(stored.listing)
  const isCurrent = unsaved.generation === generation
  const update = await mergeInSlices([...stored.updates, ...(isCurrent ? unsaved.updates : [])])
  return {
    generation,
    exists: isCreated || !isEmpty(update),
    update,
    unsavedBytes: isCurrent ? unsaved.updates.reduce((sum, part) => sum + sizeOf(part), 0) : 0,
    credits: () => joinCredits(stored.segments).addEncoded((isCurrent ? unsaved.credits : new Credits()).encode()),
  }
}

/** Throws `not-found` or `deleted`. A `job` reserves the memory before the document is loaded. */
export async function readExisting(backends: Backends, room: string, job?: Job): Promise<Whole> {
  const whole = await (job ? readWithin(backends, room, job) : readWhole(backends, room))
  if (!whole.exists) throw new YrelayError('not-found', 'There is no such document')
  return whole
}

/** Does not load the document. Throws `deleted`. */
export async function exists({ log, segments }: Backends, room: string): Promise<boolean> {
  const unsaved = await readUnsaved(log, room, { maxBytes: 1 })
  return hasBegun(alive(await segments.list(room)), unsaved)
}

export function hasBegun({ isCreated, segments, generation }: Listing, unsaved: Unsaved): boolean {
  return isCreated || segments.length > 0 || (unsaved.generation === generation && unsaved.updates.length > 0)
}

export function alive(listing: Listing): Listing {
  if (listing.isDeleted) throw deleted()
  return listing
}

/** Changes with every edit, deletes included, and is the same on every server. */
export function fingerprint(whole: Pick<Whole, 'generation' | 'update'>): Promise<string> {
  return inSlices(fingerprintSteps(whole))
}

function* fingerprintSteps({
  generation,
  update: { spans, deletes },
}: Pick<Whole, 'generation' | 'update'>): Steps<string> {
  const hash = createHash('sha256').update(`${generation}`)
  for (const [index, { client, clock, endClock }] of spans.entries()) {
    // Only where a run of clocks begins and ends, since how it is cut into spans changes with each save.
    const [before, after] = [spans[index - 1], spans[index + 1]]
    if (before?.client !== client || before.endClock !== clock) hash.update(` ${client}:${clock}`)
    if (after?.client !== client || after.clock !== endClock) hash.update(`-${endClock}`)
    if (isStepDone()) yield
  }
  for (const { client, bytes, start, end } of deletes) {
    hash.update(` ${client}/`).update(bytes.subarray(start, end))
    if (isStepDone()) yield
  }
  return hash.digest('base64url').slice(0, 22)
}

export function authorsOf(whole: Whole): Record<string, string> {
  return Object.fromEntries(Array.from(whole.credits().authors, ([client, { user }]) => [client, user]))
}
