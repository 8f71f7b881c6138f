const MOST_ATTEMPTS = 3

export interface Attempt {
  isFirst: boolean
  /** Aborts once another attempt has ended. */
  abortSignal: AbortSignal
  /** To be called whenever part of the answer arrives. */
  onProgress: () => void
}

/**
 * Runs `work` again beside itself after `patience` milliseconds without progress, and after twice that once more.
 * The first to end decides. A dead connection cannot be told from a slow server, and this way neither is given up on.
 */
export async function hedged<T>(patience: number, work: (attempt: Attempt) => Promise<T>): Promise<T> {
  const running = new Set<AbortController>()
  let timer: NodeJS.Timeout | undefined
  try {
    return await new Promise<T>((resolve, reject) => {
      function start(earlier: number): void {
        const controller = new AbortController()
        running.add(controller)
        timer = earlier + 1 < MOST_ATTEMPTS ? setTimeout(start, patience * 2 ** earlier, earlier + 1) : undefined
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
