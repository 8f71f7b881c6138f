import { setTimeout as sleep } from 'node:timers/promises'
import type { Backends } from '../backends.ts'
import { reportDrop } from '../drops.ts'
import { withLog, YrelayError } from '../errors.ts'
import { hear, NewsType, publish, turnFor } from '../live/news.ts'
import { decodePresence, PRESENCE_PART_BYTES } from '../live/presence-entries.ts'

// Reaching those who are connected to a room, on whichever servers they are.

/** Nobody knows which servers have the room open, so there is no telling when the last has answered. */
const ANSWER_TIME = 200
/** Much presence comes in parts, which are paced. */
const LONGEST_ANSWER_TIME = 3000
const MOST_ANSWER_BYTES = 16 * 1024 * 1024
export const MAX_STATELESS_BYTES = 1024 * 1024

export interface Present {
  clientId: number
  state: unknown
}

export async function whoIsPresent(backends: Backends, room: string): Promise<Present[]> {
  // As a party of its own, so that a server in this process answers too.
  const asker = { ...backends, senderId: `${backends.senderId}?` }
  const states = new Map<number, string | null>()
  let heldBytes = 0
  let isMoreComing = false
  const subscription = backends.log.subscribe(room, (notice) => {
    if (notice.type !== 'broadcast') return
    hear(asker, notice.message, ({ type, body }) => {
      if (type !== NewsType.presence) return
      isMoreComing ||= body.length > PRESENCE_PART_BYTES / 2
      for (const { client, state } of decodePresence(body, () => false)) {
        const growth = (state?.length ?? 0) - (states.get(client)?.length ?? 0)
        if (heldBytes + growth > MOST_ANSWER_BYTES) {
          reportDrop(backends, room, 'room-full')
        } else {
          heldBytes += growth
          states.set(client, state)
        }
      }
    })
  })
  try {
    await withLog(subscription.confirm().then(() => publish(asker, room, NewsType.hello)))
    for (let waited = 0; waited === 0 || (isMoreComing && waited < LONGEST_ANSWER_TIME); waited += ANSWER_TIME) {
      isMoreComing = false
      await sleep(ANSWER_TIME)
    }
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
