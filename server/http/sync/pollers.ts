import { createHash } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { LRUCache } from 'lru-cache'
import { shuttingDown, YrelayError } from '../../../shared/errors.ts'
import { tokenExpired, type VisitorGrant } from '../../auth/access.ts'
import type { Caller } from '../../caller.ts'
import type { Context } from '../../context.ts'
import type { Rooms } from '../../rooms/rooms.ts'
import { Poller, type PolledRoom } from './poller.ts'

export const CLIENT_HEADER = 'yrelay-client'

/** How long a room stays open after a request, so that a client who goes round all servers loads it once on each. */
const ROOM_TIME = 5 * 60_000
/** Neither needs an open connection, so nothing else would bound them. Past these, the least recently used go. */
const MOST_ROOMS = 20_000
const MOST_POLLERS = 50_000

/** The polling clients that this server has heard from lately, and their rooms. */
export class Pollers {
  readonly #context: Context
  readonly #rooms: Rooms
  readonly #pollers = new LRUCache<string, Poller>({
    maxSize: MOST_POLLERS,
    sizeCalculation: () => 1,
    disposeAfter(poller, _, reason) {
      if (reason === 'evict') poller.refuse(new YrelayError('unavailable', `Over ${MOST_POLLERS} clients are polling`))
    },
  })
  readonly #polled = new LRUCache<string, PolledRoom>({
    maxSize: MOST_ROOMS,
    sizeCalculation: () => 1,
    ttl: ROOM_TIME,
    ttlAutopurge: true,
    updateAgeOnGet: true,
    dispose: ({ room }) => {
      room.closeJournal()
      this.#rooms.release(room)
    },
  })
  #isClosed = false

  constructor(context: Context, rooms: Rooms) {
    this.#context = context
    this.#rooms = rooms
    context.metrics.watch('polls', () => [...this.#polled.values()].reduce((sum, { polls }) => sum + polls, 0))
  }

  /** A client that has a session is not judged again, just as a socket's next message is not. Its session rechecks it. */
  async find(
    room: string,
    request: IncomingMessage,
    caller: Caller,
    judge: () => Promise<VisitorGrant>,
  ): Promise<Poller> {
    const { url, headers } = request
    const id = headers[CLIENT_HEADER]
    const hasId = typeof id === 'string' && /^[\w-]{16,64}$/.test(id)
    const key = hash([id, url, headers.authorization, headers.cookie]).toString('base64')
    let poller = this.#pollers.get(key)
    if (!poller) {
      const grant = await judge()
      if (!hasId) throw new YrelayError('invalid-request', 'Yrelay-Client must be 16 to 64 random letters and digits')
      if (grant.visitor.expiresAt <= Date.now()) throw tokenExpired()
      if (this.#isClosed) throw shuttingDown()
      const source = hash([id, grant.user]).readUIntBE(0, 6) || 1
      const onEnd = (): void => void this.#pollers.delete(key)
      const keepOpen = (): PolledRoom => this.#keepOpen(room)
      poller =
        this.#pollers.get(key) ??
        new Poller(room, grant, { context: this.#context, rooms: this.#rooms, caller, source, keepOpen, onEnd })
      this.#pollers.set(key, poller)
    }
    caller.user = poller.caller.user
    return poller
  }

  close(): void {
    this.#isClosed = true
    for (const poller of [...this.#pollers.values()]) poller.close()
    this.#polled.clear()
  }

  #keepOpen(name: string): PolledRoom {
    const known = this.#polled.get(name)
    if (known) return known
    const polled = { room: this.#rooms.acquire(name), polls: 0 }
    this.#polled.set(name, polled)
    return polled
  }
}

function hash(parts: unknown[]): Buffer {
  return createHash('sha256').update(JSON.stringify(parts)).digest()
}
