import { inSlices, isStepDone, type Steps } from '../async/slices.ts'
import { advance, type Span, type StateVector, type Update } from '../update/index.ts'

/** How far each client of a document has got, which is enough to tell a keystroke from a repeat. */
export class KnownClocks {
  readonly stateVector: StateVector = new Map()
  /** The end of what lies behind a gap, for the few clients that have one. */
  #beyondGaps: Map<number, number> | undefined

  static of(update: Update): Promise<KnownClocks> {
    return inSlices(new KnownClocks().#addSteps(update))
  }

  add({ spans }: Update): void {
    for (const span of spans) this.#add(span)
  }

  /** Whether some of its structs may be known already. */
  mayOverlap({ spans }: Update): boolean {
    return spans.some(
      ({ client, clock }) =>
        clock < (this.stateVector.get(client) ?? 0) || clock < (this.#beyondGaps?.get(client) ?? 0),
    )
  }

  *#addSteps({ spans }: Update): Steps<this> {
    for (const span of spans) {
      this.#add(span)
      if (isStepDone()) yield
    }
    return this
  }

  #add(span: Span): void {
    if (advance(this.stateVector, span)) return
    this.#beyondGaps ??= new Map()
    this.#beyondGaps.set(span.client, Math.max(span.endClock, this.#beyondGaps.get(span.client) ?? 0))
  }
}
