import type { SyncRequest } from './wire.ts'

/** One request, whose body is not yet read, and its response. */
export interface Exchange {
  /** How much `read` may take in. Infinity if the request does not say. */
  length: number
  read: () => Promise<Uint8Array>
  /** Is called until one request of the session has passed it. */
  admit: (request: SyncRequest) => Promise<void>
  /** Is aborted if the client hangs up. */
  left: AbortSignal
  /** Calls back once the response is sent or cut off, and at once if it already is. */
  whenClosed: (callback: () => void) => void
}
