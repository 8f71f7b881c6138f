import type { Backends } from '../../backends.ts'
import { hasCode } from '../../errors.ts'
import type { SegmentKey } from '../../segments/keys.ts'
import { sizeBounds } from '../../segments/size.ts'
import { readUnsaved } from '../../segments/unsaved.ts'
import { untilListed } from '../../segments/until-listed.ts'
import { encodeStateVectorInSlices, mergeInSlices, sizeOf, stateVectorInSlices } from '../../update/index.ts'
import type { Job } from '../../work/job.ts'
import { alive, readWithin } from '../read.ts'

// What a listing can add to each name.

export const INCLUDES = ['stats', 'state-vector'] as const
export type Include = (typeof INCLUDES)[number]

/** Above this, a folded segment's size is taken from its key, so that a listing does not load large documents. */
const LARGE_SEGMENT = 256 * 1024

export interface Details {
  bytes?: number
  /** Of the last edit. */
  updatedAt?: string
  /** In base64url. */
  stateVector?: string
  /** Why the details are missing: the document is damaged, or too large for the memory budget. */
  problem?: 'unreadable-data' | 'too-large'
}

/** Gives nothing for a document that has been deleted since it was listed. */
export async function detailsOf(
  backends: Backends,
  room: string,
  include: readonly Include[],
): Promise<Details | undefined> {
  try {
    return await backends.work.run({ room }, async (job) => ({
      ...(include.includes('stats') && (await statsOf(backends, room, job))),
      ...(include.includes('state-vector') && { stateVector: await stateVectorOf(backends, room, job) }),
    }))
  } catch (error) {
    if (hasCode(error, 'deleted')) return undefined
    if (hasCode(error, 'unreadable-data')) return { problem: 'unreadable-data' }
    if (hasCode(error, 'too-large')) return { problem: 'too-large' }
    throw error
  }
}

async function statsOf({ log, segments }: Backends, room: string, job: Job): Promise<Details> {
  const unsaved = await readUnsaved(log, room)
  return untilListed('a segment', async () => {
    const listing = alive(await segments.list(room))
    const others = listing.segments.filter((segment) => !isLarge(segment))
    job.willLoad({ atLeast: 0, atMost: sizeBounds(others).atMost })
    const loaded = await segments.read(others)
    if (!loaded) return undefined

    const { updates, events } = unsaved.generation === listing.generation ? unsaved : { updates: [], events: [] }
    const rest = await mergeInSlices([...loaded.map(({ update }) => update), ...updates])
    const times = [...listing.segments.map(({ order }) => order), ...events.map(({ time }) => time)]
    return {
      bytes: sizeBounds(listing.segments.filter(isLarge)).atMost + sizeOf(rest),
      updatedAt: times.length > 0 ? new Date(times.reduce((a, b) => Math.max(a, b))).toISOString() : undefined,
    }
  })
}

function isLarge({ kind, weight }: SegmentKey): boolean {
  return kind !== 'delta' && weight > LARGE_SEGMENT
}

async function stateVectorOf(backends: Backends, room: string, job: Job): Promise<string> {
  const { update } = await readWithin(backends, room, job)
  return Buffer.from(await encodeStateVectorInSlices(await stateVectorInSlices(update))).toString('base64url')
}
