/** Work on one type. It yields the work on a type inside it, and goes on when that is done. */
export type Walk = Generator<Walk, void, void>

/** Runs a walk on a stack of its own, since types may nest deeper than the call stack goes. */
export function run(walk: Walk): void {
  for (const stack = [walk]; stack.length > 0;) {
    const step = stack[stack.length - 1]!.next()
    if (step.done) stack.pop()
    else stack.push(step.value)
  }
}
