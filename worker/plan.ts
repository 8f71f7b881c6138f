import type { SegmentKey } from '../shared/segments/keys.ts'
import { SAMPLED_WEIGHT } from '../shared/segments/samples.ts'

/** Each segment is one request to the store when a document is loaded. */
const MOST_SEGMENTS = 16
/** While people type, deltas may grow to this share of the base, and to this weight in any case. */
const BUSY_SHARE = 1 / 4
const BUSY_WEIGHT = 256 * 1024
/** Once they have left, a document is rewritten if this share of it has changed, or if it is this small. */
const QUIET_SHARE = 1 / 100
const CHEAP_WEIGHT = SAMPLED_WEIGHT
/** A document is rewritten sooner as it fills up, but not for less than this share of the limit. */
const FULL_SHARE = 1 / 1000

export type Plan =
  /** Rewrite the inputs without their deleted content. It costs as much as the document is large. */
  | { step: 'fold'; inputs: SegmentKey[] }
  /** Join the inputs as bytes. It costs only as much as they are large. */
  | { step: 'join'; inputs: SegmentKey[] }
  /** Join and trim the chunks of its history, as is done after each fold. */
  | { step: 'tidy'; inputs: SegmentKey[] }

interface Circumstances {
  isQuiet: boolean
  mayFold: boolean
  /** How many of the base's bytes the other segments delete. */
  freed: number | 'unknown'
  maxDocumentBytes: number
}

export function baseOf(segments: SegmentKey[]): SegmentKey | undefined {
  return segments.findLast(({ kind }) => kind === 'base')
}

/** What would make a room's segments cheaper to load, at a cost in proportion to what has changed. */
export function plan(
  segments: SegmentKey[],
  { isQuiet, mayFold, freed, maxDocumentBytes }: Circumstances,
): Plan | undefined {
  const base = baseOf(segments)
  const changes = segments.filter((segment) => segment !== base)
  if (changes.length === 0) return undefined

  const baseWeight = base?.weight ?? 0
  const changeWeight = changes.reduce((weight, change) => weight + change.weight, 0)
  // Not their sum, since a weight already counts each deleted letter.
  const gain = Math.max(changeWeight, freed === 'unknown' ? baseWeight * QUIET_SHARE : freed)
  const spaceLeft = maxDocumentBytes - baseWeight - changeWeight
  const isWorthFolding =
    gain >= Math.max(spaceLeft, maxDocumentBytes * FULL_SHARE) ||
    (isQuiet
      ? baseWeight <= CHEAP_WEIGHT || gain >= baseWeight * QUIET_SHARE
      : gain >= Math.max(BUSY_WEIGHT, baseWeight * BUSY_SHARE))
  if (isWorthFolding && mayFold) return { step: 'fold', inputs: segments }

  // Without the heaviest, which is usually the last join: rewriting that each time would cost more and more.
  // And from one side of it, since the order of segments decides between two copies of the same content.
  const deltas = changes.filter(({ kind }) => kind !== 'base')
  const heavy = deltas.findIndex(({ weight }) => weight >= changeWeight / 2)
  const [before, after] = [deltas.slice(0, Math.max(heavy, 0)), deltas.slice(heavy + 1)]
  const light = before.length > after.length ? before : after
  const isWorthJoining = light.length > 1 && (isQuiet || segments.length > MOST_SEGMENTS)
  return isWorthJoining ? { step: 'join', inputs: light } : undefined
}
