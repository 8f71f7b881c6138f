import { spanFrom } from './cut.ts'
import { uniteDeletes } from './deletes.ts'
import { byClient, groupByClient, type Span, type Update } from './update.ts'

/** One update that does what all of these do. It costs one sort, however many updates and authors there are. */
export function merge(updates: readonly Update[]): Update {
  if (updates.length === 1) return updates[0]!

  const spans: Span[] = []
  let last: Span | undefined
  for (const span of updates.flatMap((update) => update.spans).sort(byClientAndClock)) {
    if (last?.client === span.client && last.endClock > span.clock) spans.push(...spanFrom(span, last.endClock))
    else spans.push(span)
    last = spans.at(-1)
  }

  const deletes = groupByClient(updates.flatMap((update) => update.deletes).sort(byClient))
  return { spans, deletes: Array.from(deletes.values(), uniteDeletes) }
}

function byClientAndClock(a: Span, b: Span): number {
  return byClient(a, b) || a.clock - b.clock
}
