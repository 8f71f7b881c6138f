import { setTimeout as sleep } from 'node:timers/promises'
import type { Backends } from '../backends.ts'
import { withLog, YrelayError } from '../errors.ts'
import { hear, NewsType, publish } from '../live/news.ts'
import { decodePresence } from '../live/presence-entries.ts'

// Reaching those who are connected to a room, on whichever servers they are.

/** Nobody knows which servers have the room open, so there is no telling when the last has answered. */
const ANSWER_TIME = 200
export const MAX_STATELESS_BYTES = 1024 * 1024

export interface Present {
  clientId: number
  state: unknown
}

export async function whoIsPresent(backends: Backends, room: string): Promise<Present[]> {
  // As a party of its own, so that a server in this process answers too.
  const asker = { ...backends, senderId: `${backends.senderId}?` }
  const states = new Map<number, string | null>()
  const subscription = backends.log.subscribe(room, (notice) => {
    if (notice.type !== 'broadcast') return
    hear(asker, notice.message, ({ type, body }) => {
      if (type === NewsType.presence)
        for (const { client, state } of decodePresence(body, () => false)) states.set(client, state)
    })
  })
  try {
    await withLog(subscription.confirm().then(() => publish(asker, room, NewsType.hello)))
    await sleep(ANSWER_TIME)
  } finally {
    subscription.close()
  }
  return [...states].flatMap(([clientId, state]) =>
    state === null ? [] : { clientId, state: JSON.parse(state) as unknown },
  )
}

export function recheckAccess(backends: Backends, room: string): Promise<void> {
  return withLog(publish({ ...backends, senderId: '' }, room, NewsType.recheck))
}

export async function sendStateless(backends: Backends, room: string, payload: string): Promise<void> {
  await withLog(publish({ ...backends, senderId: '' }, room, NewsType.stateless, statelessBody(payload)))
}

/** Redis drops a subscriber that is sent too much at once. */
export function statelessBody(payload: string): Uint8Array {
  const body = Buffer.from(payload)
  if (body.length > MAX_STATELESS_BYTES)
    throw new YrelayError('too-large', `A stateless message is over ${MAX_STATELESS_BYTES} bytes`)
  return body
}
