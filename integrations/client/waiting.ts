const FIRST_DELAY = 50
/** So many requests in a row may fail before the app is told, as when a token runs out or one server of several stops. */
export const QUIET_FAILURES = 2

/** Ends early if `signal` is aborted, or the browser comes online. */
export function pause(delay: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    function end(): void {
      clearTimeout(timer)
      signal.removeEventListener('abort', end)
      globalThis.removeEventListener?.('online', end)
      resolve()
    }
    const timer = setTimeout(end, signal.aborted ? 0 : delay)
    signal.addEventListener('abort', end)
    globalThis.addEventListener?.('online', end)
  })
}

/** With some chance in it, so that a crowd does not come back together. */
export function backOff(failures: number, longest: number): number {
  return Math.min(FIRST_DELAY * 2 ** failures, longest) * (0.5 + Math.random() / 2)
}

/** Over HTTP/1.1 a browser opens six connections to a host. Were all of them waiting, no edit could leave. */
const MOST_WAITING = 4
const waiting = new Map<string, number>()

/** Gives a function to call when the wait is over, or nothing if too many of this page's polls are waiting. */
export function beginWait(origin: string): (() => void) | undefined {
  const count = waiting.get(origin) ?? 0
  const isInBrowser = 'document' in globalThis || 'importScripts' in globalThis
  if (count >= MOST_WAITING && isInBrowser) return undefined
  waiting.set(origin, count + 1)
  return () => void waiting.set(origin, waiting.get(origin)! - 1)
}
