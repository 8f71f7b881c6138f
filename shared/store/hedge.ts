/** The silence that follows each attempt before the next, or before giving up, in multiples of the patience. */
const WAITS = [1, 2, 6]

export interface Attempt {
  isFirst: boolean
  /** Aborts once another attempt has ended. */
  abortSignal: AbortSignal
  /** To be called whenever part of the answer arrives. */
  onProgress: () => void
}

/**
 * Runs `work` again beside itself after `patience` milliseconds without progress, and later once more.
 * The first to end decides. A dead connection cannot be told from a slow server, and this way a slow one is not cut off.
 */
export async function hedged<T>(patience: number, work: (attempt: Attempt) => Promise<T>): Promise<T> {
  const running = new Set<AbortController>()
  let timer: NodeJS.Timeout | undefined
  try {
    return await new Promise<T>((resolve, reject) => {
      function start(earlier: number): void {
        const wait = WAITS[earlier]
        if (wait === undefined) return reject(new Error(`no answer to ${earlier} attempts`))
        const controller = new AbortController()
        running.add(controller)
        timer = setTimeout(start, patience * wait, earlier + 1)
        work({ isFirst: earlier === 0, abortSignal: controller.signal, onProgress: () => timer?.refresh() })
          .finally(() => running.delete(controller))
          .then(resolve, reject)
      }
      start(0)
    })
  } finally {
    clearTimeout(timer)
    timer = undefined
    for (const controller of running) controller.abort()
  }
}
