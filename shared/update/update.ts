/** A range of bytes that belongs to one Yjs client. */
interface Slice {
  bytes: Uint8Array
  start: number
  end: number
  client: number
}

/** Consecutive structs of one client, with no gap between them. */
export interface Span extends Slice {
  clock: number
  endClock: number
  structs: number
}

/** One client's part of a delete set. The bytes are the number of ranges, then the ranges. */
export type Deletes = Slice

/**
 * A Yjs V1 update as pointers into valid bytes, so that merging and diffing move pointers, not content.
 * Both lists are ordered by descending client. A client's spans are ordered by clock and do not overlap.
 */
export interface Update {
  spans: readonly Span[]
  deletes: readonly Deletes[]
}

export function isEmpty(update: Update): boolean {
  return update.spans.length === 0 && update.deletes.length === 0
}

/** The encoded size, less a few bytes of header for each client. */
export function sizeOf(update: Update): number {
  let size = 0
  for (const span of update.spans) size += span.end - span.start
  for (const deletes of update.deletes) size += deletes.end - deletes.start
  return size
}

export function structsOf({ spans }: Update): number {
  return spans.reduce((count, { structs }) => count + structs, 0)
}

export function byClient(a: Slice, b: Slice): number {
  return b.client - a.client
}

/** A binary search. `isReached` must be false for the front of the list and true for the rest. */
export function firstIndex<T>(list: readonly T[], isReached: (item: T) => boolean): number {
  let [low, high] = [0, list.length]
  while (low < high) {
    const middle = (low + high) >> 1
    if (isReached(list[middle]!)) high = middle
    else low = middle + 1
  }
  return low
}
