import { readHistoryKeys, type HistoryKeys } from './history-keys.ts'
import { FIRST_GENERATION, parseKey, parseSegmentKey, SAMPLES, type SegmentKey } from './keys.ts'

/** What a document's keys say of it. */
export interface Listing {
  keys: string[]
  /** The one in use or, if the document is deleted, the one that it would be revived in. */
  generation: number
  isDeleted: boolean
  /** Whether it was given starting content. Most documents just begin with their first edit. */
  isCreated: boolean
  segments: SegmentKey[]
  /** Only if it has history. */
  history: HistoryKeys | undefined
  /** Left over from an earlier generation, from a lost race to create this one, or from a base that has been replaced. */
  strays: string[]
}

/** Among the `segments` are all of the generation's `start`s, of which only the one that its mark names counts. */
export function readListing(keys: string[]): Listing {
  const parsed = keys.flatMap((key) => {
    const parts = parseKey(key)
    return parts ? { key, ...parts } : []
  })
  const ended = Math.max(0, ...parsed.filter(({ rest }) => rest === '.deleted').map(({ generation }) => generation))
  const generation = ended + FIRST_GENERATION
  const current = parsed.filter((key) => key.generation === generation)
  const isCreated = current.some(({ rest }) => rest === '.created')
  const segments = current.flatMap(({ key }) => parseSegmentKey(key) ?? [])
  const isStray = (key: (typeof parsed)[number]): boolean =>
    key.generation < ended ||
    (key.generation === ended && key.rest !== '.deleted') ||
    (key.key.endsWith(SAMPLES) && !keys.includes(key.key.slice(0, -SAMPLES.length)))
  return {
    keys,
    generation,
    isDeleted: ended > 0 && !isCreated,
    isCreated,
    segments: isCreated ? segments : segments.filter(({ kind }) => kind !== 'start'),
    history: readHistoryKeys(current.map(({ key }) => key)),
    strays: parsed.filter(isStray).map(({ key }) => key),
  }
}
