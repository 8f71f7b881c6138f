import { setTimeout as sleep } from 'node:timers/promises'

/** Waits until `condition` gives something truthy, and returns that. */
export async function until(condition, { timeout = 40_000, interval = 5 } = {}) {
  const deadline = performance.now() + timeout
  for (;;) {
    const result = await condition()
    if (result) return result
    if (performance.now() > deadline) throw new Error(`Gave up after ${timeout} ms waiting for ${condition}`)
    await sleep(interval)
  }
}

/** A promise that a test resolves by hand, to hold something up at a chosen step. */
export function gate() {
  let open
  const opened = new Promise((resolve) => (open = resolve))
  return { open, opened }
}
