import { LRUCache } from 'lru-cache'
import type { Backends } from './backends.ts'
import type { Logger } from './logger.ts'

/** What is dropped without ending a session. Each key is the `cause` label of its counter. */
const DROPS = {
  'before-token': ['message_drops', 'Dropped messages that no token followed in time'],
  'too-many-broadcasts': ['message_drops', 'Dropped a stateless broadcast, since too many wait to be sent'],
  'state-too-large': ['presence_drops', 'Dropped a presence state that is over 64 KiB'],
  'too-many-clients': ['presence_drops', 'Dropped presence, since one socket speaks for too many clients in the room'],
  'socket-full': ['presence_drops', 'Dropped a presence state, since its socket has too much presence'],
  'room-full': ['presence_drops', 'Dropped the largest presence states, since the room has too much presence'],
  'slow-reader': ['presence_drops', 'Dropped presence for a client that is far behind'],
} as const

export type Drop = keyof typeof DROPS

const QUIET_TIME = 60_000
const logged = new WeakMap<Logger, LRUCache<string, true>>()

/** Counts every drop, and logs one a minute for each room and cause. */
export function reportDrop({ logger, metrics }: Backends, room: string, cause: Drop, by = 1): void {
  const [counter, message] = DROPS[cause]
  metrics.count(counter, { label: cause, by })
  const recent = logged.get(logger) ?? new LRUCache<string, true>({ max: 1000, ttl: QUIET_TIME })
  logged.set(logger, recent)
  const key = `${cause} ${room}`
  if (recent.has(key)) return
  recent.set(key, true)
  logger.warn({ room, cause }, message)
}
