import type { SegmentKey } from './keys.ts'

/** What their keys say of the size of segments. A delta's weight also counts what it deletes. */
export function sizeBounds(segments: SegmentKey[]): { atLeast: number; atMost: number } {
  const sum = (some: SegmentKey[]): number => some.reduce((total, { weight }) => total + weight, 0)
  return { atLeast: sum(segments.filter(({ kind }) => kind !== 'delta')), atMost: sum(segments) }
}
