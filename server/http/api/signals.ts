import type { ServerResponse } from 'node:http'

// Signals that end a request's work.

/** Is aborted when the response has ended, or its client has left. */
export function untilClosed(response: ServerResponse): AbortSignal {
  if (response.destroyed) return AbortSignal.abort()
  const closed = new AbortController()
  response.once('close', () => closed.abort())
  return closed.signal
}

/** Unlike `untilClosed`, it spares each answered request the cost of an abort. */
export function untilHungUp(response: ServerResponse): AbortSignal {
  if (response.destroyed) return AbortSignal.abort()
  const left = new AbortController()
  response.once('close', () => response.writableEnded || left.abort())
  return left.signal
}

/** Is aborted when any of these is. Abort it when the work ends: `AbortSignal.any` would leave something in a lasting one. */
export function abortedBy(...signals: AbortSignal[]): AbortController {
  const controller = new AbortController()
  for (const signal of signals) {
    if (signal.aborted) controller.abort()
    signal.addEventListener('abort', () => controller.abort(), { signal: controller.signal })
  }
  return controller
}

export function whenAborted(signal: AbortSignal, listener: () => void): void {
  if (signal.aborted) listener()
  else signal.addEventListener('abort', listener)
}
