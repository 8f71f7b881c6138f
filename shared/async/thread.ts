import { createRequire } from 'node:module'
import type { ResourceLimits } from 'node:worker_threads'
import type { Piscina } from 'piscina'

interface ThreadOptions {
  resourceLimits?: ResourceLimits
  /** Ends the thread after this long without work; the next task starts another. */
  idleTimeout?: number
}

/** One thread that runs a module named under `imports` in package.json, which points at built JavaScript. */
export async function startThread(module: `#${string}`, options: ThreadOptions = {}): Promise<Piscina> {
  const { Piscina } = await import('piscina')
  return new Piscina({
    filename: createRequire(import.meta.url).resolve(module),
    minThreads: options.idleTimeout === undefined ? 1 : 0,
    maxThreads: 1,
    recordTiming: false,
    ...options,
  })
}
