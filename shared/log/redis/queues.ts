import type { Schedule } from '../log.ts'
import { SHARDS, type RedisKeys } from './keys.ts'
import * as scripts from './scripts.ts'
import type { RedisServers } from './servers.ts'

/** In case a failover has brought back an older queue, or a server's write counters mislead. */
const LONGEST_TRUST = 5 * 60_000

/** How long the first room of `unsaved`, `busy` and `resting` has waited, or null; then the rooms that are due. */
type Reply = [unsaved: number | null, busy: number | null, resting: number | null, ...rooms: Buffer[]] | []

/** What the last reading of all queues found. Times are those of `performance.now`. */
interface Reading {
  at: number
  emptyQueues: string[]
  firstUnsaved: number
  firstResting: number
}

/**
 * Finds the rooms of one log that are due. Reading all queues costs a command for each shard, so it is not repeated
 * until the first room that it saw falls due, or a queue that was empty has a room. Whoever joins any other is due later.
 */
export class Queues {
  readonly #servers: RedisServers
  readonly #keys: RedisKeys
  readonly #setsPace: boolean
  #last: Reading | undefined
  #changes = 0

  /** The log of edits sets the pace of looking, and side logs look when it does. */
  constructor(servers: RedisServers, keys: RedisKeys, setsPace: boolean) {
    this.#servers = servers
    this.#keys = keys
    this.#setsPace = setsPace
  }

  /** This process knows that the queues have changed. */
  forget(): void {
    this.#last = undefined
    this.#changes++
  }

  async due(schedule: Schedule): Promise<string[]> {
    if (this.#setsPace) this.#servers.lookTimer.saveDelay = schedule.saveDelay
    return (await this.#mayBeDue(schedule)) ? this.#read(schedule) : []
  }

  async #mayBeDue({ saveDelay, keepSavedFor }: Schedule): Promise<boolean> {
    const { keyCheck, lookTimer } = this.#servers
    if (!this.#last) return true
    const { at, emptyQueues, firstUnsaved, firstResting } = this.#last
    const trustedUntil = at + LONGEST_TRUST * (firstUnsaved === Infinity ? 12 : 1)
    if (performance.now() >= Math.min(firstUnsaved + saveDelay, firstResting + keepSavedFor, trustedUntil)) return true
    // The reading meets the same failure, and gets what it can from a Cluster's other servers.
    return lookTimer.isTimeToLook(keyCheck.pause) && keyCheck.mayExist(emptyQueues).catch(() => true)
  }

  async #read({ saveDelay, keepSavedFor }: Schedule): Promise<string[]> {
    this.#last = undefined
    const changes = this.#changes
    const at = performance.now()
    const keys = Array.from({ length: SHARDS }, (_, shard) => this.#keys.inShard(shard, scripts.DUE.keys))
    const shards = await Promise.allSettled(
      keys.map((keys, shard) =>
        this.#servers.router.send(shard, ({ commands }) =>
          commands.run<Reply>(scripts.DUE.code, keys, [saveDelay, keepSavedFor]),
        ),
      ),
    )
    const replies = shards.flatMap((shard) => (shard.status === 'fulfilled' ? [shard.value] : []))
    const rooms = replies.flatMap((reply) => reply.slice(3).map(String))
    // One server of a Cluster being down must not stop the saves of the others.
    const failure = shards.find((shard) => shard.status === 'rejected')
    if (failure && rooms.length === 0) throw failure.reason

    const first = (queue: 0 | 1 | 2): number => at - Math.max(...replies.map((reply) => reply[queue] ?? -Infinity))
    // A busy room can come back to any place in a queue.
    if (rooms.length === 0 && first(1) === Infinity && changes === this.#changes) {
      const emptyQueues = keys.flatMap((keys, shard) =>
        keys.slice(0, 3).filter((_, queue) => (replies[shard]![queue] ?? null) === null),
      )
      this.#last = { at, emptyQueues, firstUnsaved: first(0), firstResting: first(2) }
    }
    return rooms
  }
}
