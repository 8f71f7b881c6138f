import { atOnce, inSlices, isStepDone, type Steps } from '../async/slices.ts'
import { cutSpan } from './cut.ts'
import { subtractDeletes } from './deletes.ts'
import type { Ranges } from './ranges.ts'
import type { StateVector } from './state-vector.ts'
import { firstIndex, type Span, type Update } from './update.ts'

/** What a peer with this state vector lacks. A state vector says nothing of deletes, so they are all included. */
export function diff(update: Update, peer: StateVector): Update {
  return atOnce(diffSteps(update, peer))
}

export function diffInSlices(update: Update, peer: StateVector): Promise<Update> {
  return inSlices(diffSteps(update, peer))
}

/** Exactly what `update` adds to `held`. */
export function subtract(update: Update, held: Update): Update {
  return atOnce(subtractSteps(update, held))
}

export function subtractInSlices(update: Update, held: Update): Promise<Update> {
  return inSlices(subtractSteps(update, held))
}

export function* subtractSpans(
  spans: readonly Span[],
  held: readonly Pick<Span, 'client' | 'clock' | 'endClock'>[],
): Steps<Span[]> {
  const left: Span[] = []
  for (const span of spans) {
    const { client, endClock } = span
    const wanted: Ranges = []
    let { clock } = span
    let index = firstIndex(
      held,
      (other) => other.client < client || (other.client === client && other.endClock > clock),
    )
    for (let next = held[index]; next?.client === client && next.clock < endClock; next = held[++index]) {
      if (next.clock > clock) wanted.push(clock, next.clock)
      clock = next.endClock
    }
    if (clock < endClock) wanted.push(clock, endClock)

    if (clock === span.clock) {
      left.push(span)
    } else if (wanted.length > 0) {
      for (const part of cutSpan(span, wanted)) left.push(part)
      yield
    }
    if (isStepDone()) yield
  }
  return left
}

function* subtractSteps(update: Update, held: Update): Steps<Update> {
  return {
    spans: yield* subtractSpans(update.spans, held.spans),
    deletes: yield* subtractDeletes(update.deletes, held.deletes),
  }
}

function* diffSteps(update: Update, peer: StateVector): Steps<Update> {
  if (peer.size === 0) return update
  const spans: Span[] = []
  for (const span of update.spans) {
    const from = peer.get(span.client) ?? 0
    if (from <= span.clock) {
      spans.push(span)
    } else if (from < span.endClock) {
      spans.push(...cutSpan(span, [from, span.endClock]))
      yield
    }
    if (isStepDone()) yield
  }
  return { spans, deletes: update.deletes }
}
