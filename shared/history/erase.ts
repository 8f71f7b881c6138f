import { atOnce } from '../async/slices.ts'
import { fromRanges, subtractDeletes } from '../update/deletes.ts'
import { encode, foldAndKeep, merge, scan, subtract, type Deletes, type Update } from '../update/index.ts'
import { addRange, type Ranges } from '../update/ranges.ts'
import { byClient } from '../update/update.ts'
import { decodeChunk, encodeChunk } from './chunk.ts'
import { decodeMarks, encodeMarks } from './encoding.ts'
import { openHistory, type StoredHistory } from './history.ts'
import { countUpTo, DELETED, INSERTED, sliceMarks, type Marks } from './marks.ts'

/** A chunk without what came before the history's start, and the time of its first mark, if it still has one. */
export interface Trimmed {
  body: Uint8Array
  from: number | undefined
}

/**
 * Takes out of each chunk the marks up to the history's start, and the content that was gone by then. That includes
 * all that was in a deleted parent, so it is found by folding the document with only the deletes that it had then.
 * Gives nothing for a chunk that has neither.
 */
export function trimChunks({
  bodies,
  ...stored
}: StoredHistory<Uint8Array> & { bodies: Uint8Array[] }): (Trimmed | undefined)[] {
  const { update, marks: later, start } = openHistory(stored)
  const { spans, deletes } = scan(update)
  const folded = foldAndKeep({ update: encode({ spans, deletes: atOnce(subtractDeletes(deletes, deletesIn(later))) }) })
  const [gone, remains] = [scan(folded.content), { spans: scan(folded.update).spans, deletes: [] }]

  return bodies.map(decodeChunk).map((chunk) => {
    const [all, content] = [atOnce(decodeMarks(chunk.marks)), scan(chunk.content)]
    const marks = sliceMarks(all, countUpTo(all, start))
    const kept = subtract(content, gone)
    const erased = subtract(content, kept)
    if (marks.count === all.count && erased.spans.length === 0) return undefined
    const body = encodeChunk({
      marks: atOnce(encodeMarks(withOwnCopies(marks))),
      content: encode(kept),
      // Later content may stand next to what is erased.
      places: encode(within(remains, merge([scan(chunk.places), erased]))),
    })
    return { body, from: marks.times[0] }
  })
}

function within(update: Update, ranges: Update): Update {
  return subtract(update, subtract(update, ranges))
}

function withOwnCopies(marks: Marks): Marks {
  const writers = new Set(marks.clients.filter((_, row) => marks.kinds[row] === INSERTED))
  return { ...marks, copies: marks.copies.filter(({ client }) => writers.has(client)) }
}

function deletesIn({ count, kinds, clients, clocks, lengths }: Marks): Deletes[] {
  const rows = Array.from({ length: count }, (_, row) => row).filter((row) => kinds[row] === DELETED)
  const byOwner = new Map<number, Ranges>()
  for (const row of rows.sort((a, b) => clocks[a]! - clocks[b]!)) {
    if (!byOwner.has(clients[row]!)) byOwner.set(clients[row]!, [])
    addRange(byOwner.get(clients[row]!)!, clocks[row]!, clocks[row]! + lengths[row]!)
  }
  return Array.from(byOwner, ([client, ranges]) => atOnce(fromRanges(client, ranges))).sort(byClient)
}
