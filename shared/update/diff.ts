import { spanFrom } from './cut.ts'
import { subtractDeletes } from './deletes.ts'
import type { StateVector } from './state-vector.ts'
import { groupByClient, type Span, type Update } from './update.ts'

/** What a peer with this state vector lacks. A state vector says nothing of deletes, so they are all included. */
export function diff(update: Update, peer: StateVector): Update {
  if (peer.size === 0) return update
  const spans: Span[] = []
  for (const span of update.spans) {
    const from = peer.get(span.client) ?? 0
    if (from < span.endClock) spans.push(...spanFrom(span, from))
  }
  return { spans, deletes: update.deletes }
}

/**
 * What `update` adds to `held`; empty exactly when it adds nothing.
 * Spans are only cut at the front, so structs that `held` has beyond a gap may be repeated.
 */
export function subtract(update: Update, held: Update): Update {
  const heldSpans = groupByClient(held.spans)
  const spans: Span[] = []
  for (const [client, own] of groupByClient(update.spans)) {
    const theirs = heldSpans.get(client) ?? []
    let index = 0
    for (const span of own) {
      let from = span.clock
      for (let next = theirs[index]; next && next.clock <= from; next = theirs[++index]) {
        from = Math.max(from, next.endClock)
        if (from >= span.endClock) break
      }
      spans.push(...spanFrom(span, from))
    }
  }

  const heldDeletes = groupByClient(held.deletes)
  const deletes = update.deletes.flatMap((own) => {
    const theirs = heldDeletes.get(own.client)
    return theirs ? (subtractDeletes(own, theirs[0]) ?? []) : own
  })
  return { spans, deletes }
}
