import type { Blobs } from './blobs.ts'
import { erasedKey } from './history-keys.ts'
import type { Listing } from './listing.ts'

/**
 * Only its order tells that a segment may hold what was erased. So before content moves from one order to a later one,
 * the erasure that covers it has to reach that far. Says whether it had to be extended.
 */
export async function extendErasure(
  blobs: Blobs,
  room: string,
  { generation, history }: Listing,
  { from, to }: { from: number; to: number },
): Promise<boolean> {
  const last = history?.erasures.toSorted((a, b) => a.order - b.order).at(-1)
  if (!last || last.order < from || last.order >= to) return false
  await blobs.putMark(erasedKey(room, generation, { order: to, upTo: last.upTo }), '')
  await blobs.delete([last.key])
  return true
}
