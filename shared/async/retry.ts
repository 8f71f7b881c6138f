import { setTimeout as sleep } from 'node:timers/promises'

const FIRST_DELAY = 100

/** Doubles with each failure, and varies so that processes which failed together do not retry together. */
export function backoff(failures: number, longest: number, first = FIRST_DELAY): number {
  return Math.round(Math.min(first * 2 ** failures, longest) * (0.5 + Math.random() / 2))
}

interface RetryOptions {
  longestDelay: number
  /** Asked after each failure. Once it says no, that failure is thrown. */
  shouldGoOn: (error: unknown) => boolean
  onFailure: (error: unknown, earlierFailures: number) => void
}

export async function retry<T>(attempt: () => Promise<T>, options: RetryOptions): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt()
    } catch (error) {
      if (!options.shouldGoOn(error)) throw error
      options.onFailure(error, failures)
      await sleep(backoff(failures, options.longestDelay))
      if (!options.shouldGoOn(error)) throw error
    }
  }
}

/** Remembers the first success. After a failure, the next call tries again. */
export function untilFirstSuccess<T>(attempt: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined
  return () =>
    (result ??= attempt().catch((error: unknown) => {
      result = undefined
      throw error
    }))
}
