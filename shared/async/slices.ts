import { ownTurn } from './turns.ts'

const SLICE_TIME = 2
const ITEMS_PER_STEP = 512

/** Work whose length grows with a document. It yields wherever it could pause. */
export type Steps<Result> = Generator<void, Result, void>

let items = 0

/** Counts one light item of work, and is true now and then. The count is shared, so many short loops add up. */
export function isStepDone(): boolean {
  return (items = (items + 1) % ITEMS_PER_STEP) === 0
}

/** For small inputs, and for threads that serve no sockets. */
export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next()
    if (step.done) return step.value
  }
}

/** Lets other rooms have a turn every few milliseconds. Short work waits for nothing. */
export async function inSlices<Result>(steps: Steps<Result>): Promise<Result> {
  for (let start = performance.now(); ;) {
    const step = steps.next()
    if (step.done) return step.value
    if (performance.now() - start < SLICE_TIME) continue
    await ownTurn()
    start = performance.now()
  }
}
