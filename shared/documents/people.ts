import type { Backends } from '../backends.ts'
import { withLog, YrelayError } from '../errors.ts'
import { NewsType, publish, turnFor } from '../live/news.ts'

// Reaching those who are connected to a room, on whichever servers they are.

export const MAX_STATELESS_BYTES = 1024 * 1024

export function recheckAccess(backends: Backends, room: string): Promise<void> {
  return withLog(publish({ ...backends, senderId: '' }, room, NewsType.recheck))
}

export async function sendStateless(backends: Backends, room: string, payload: string): Promise<void> {
  const body = statelessBody(payload)
  await turnFor(backends, room, NewsType.stateless, body)
  await withLog(publish({ ...backends, senderId: '' }, room, NewsType.stateless, body))
}

/** Redis drops a subscriber that is sent too much at once. */
export function statelessBody(payload: string): Uint8Array {
  const body = Buffer.from(payload)
  if (body.length > MAX_STATELESS_BYTES)
    throw new YrelayError('too-large', `A stateless message is over ${MAX_STATELESS_BYTES} bytes`)
  return body
}
