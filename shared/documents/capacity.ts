import { inSlices, type Steps } from '../async/slices.ts'
import { documentTooLarge } from '../errors.ts'
import { mergeInSlices, sizeOf, waitingDeletes, type Update } from '../update/index.ts'

/** It takes this many processes that do not know of each other to pass the limit. */
const SLIGHT_SHARE = 1 / 64
/** No real document's delete set comes near this share of it. */
const DELETES_SHARE = 1 / 4

/** Whether a process's writes take so little of the space that is left that they need not wait for others. */
export function isSlight(bytes: number, size: number, limit: number): boolean {
  return bytes <= (limit - size) * SLIGHT_SHARE
}

/**
 * Throws `too-large` unless a document has space for `news`, which must repeat nothing of it.
 * A full document still takes deletes of its own content, since that is how it gets space again.
 */
export async function checkCapacity(held: Update, news: Update, limit: number): Promise<void> {
  if (sizeOf(held) + sizeOf(news) <= limit) return
  if (news.spans.length > 0) throw documentTooLarge(limit)

  const before = await inSlices(weighDeletes(held))
  const after = await inSlices(weighDeletes(await mergeInSlices([held, news])))
  const isOfOwnContent = (await inSlices(waitingDeletes({ spans: held.spans, deletes: news.deletes }))).length === 0
  const allowed = Math.max(limit, sizeOf({ spans: held.spans, deletes: [] })) * DELETES_SHARE
  if (!isOfOwnContent || after > Math.max(before, allowed)) throw documentTooLarge(limit)
}

/** The size of the deletes that have found their content. */
function* weighDeletes(update: Update): Steps<number> {
  return sizeOf({ spans: [], deletes: update.deletes }) - sizeOf({ spans: [], deletes: yield* waitingDeletes(update) })
}
