const FIRST_DELAY = 250
const LONGEST_DELAY = 5000

export interface Persistence {
  signal: AbortSignal
  onFailure: (cause: unknown) => void
}

/** Repeats `attempt`, ever more slowly, until it succeeds. Throws only once `signal` is aborted. */
export async function keepTrying<T>(attempt: () => Promise<T>, { signal, onFailure }: Persistence): Promise<T> {
  for (let delay = FIRST_DELAY; ; delay = Math.min(2 * delay, LONGEST_DELAY)) {
    signal.throwIfAborted()
    try {
      return await attempt()
    } catch (cause) {
      signal.throwIfAborted()
      onFailure(cause)
    }
    await new Promise((resolve) => setTimeout(resolve, delay * (0.5 + Math.random() / 2)))
  }
}
