import { Batcher } from '../../async/batcher.ts'
import { explain } from '../../errors.ts'
import { shardInKey } from './keys.ts'
import type { RedisNode } from './node.ts'
import { replyIn } from './refusals.ts'
import type { Router } from './router.ts'

/** Between them, these change with every write to a server. */
const WRITE_COUNTERS = /^(rdb_changes_since_last_save:\d+|rdb_last_save_time:\d+|db0:keys=\d+)/gm
/** Workers look once a second at most, and their timers are not exact. */
const SHORTEST_PAUSE = 900
/** A Cluster's map and its further connections cost commands too. */
const PAUSE_PER_FURTHER_COMMAND = 2000
const MOST_REMEMBERED = 4096

/**
 * Tells whether any of some keys exists, in as few commands as the servers allow, since hosts bill each one.
 * Questions that are asked together share the answer, so a yes may be another's.
 */
export class KeyCheck {
  readonly #router: Router
  readonly #questions = new Batcher<string[], boolean>((lists) => this.#ask(lists.flat()))
  /** A Cluster, or a proxy in front of one, takes only one shard's keys in a command. */
  #mayMixShards: boolean
  /** Keys that were missing when the servers' write counters were `#counters`. */
  readonly #missing = new Set<string>()
  #counters: string | undefined
  #mayReadCounters: boolean
  #commands = 1

  constructor(router: Router) {
    this.#router = router
    this.#mayMixShards = !router.isCluster
    this.#mayReadCounters = router.isCluster
  }

  /** How long to wait between questions, for them to cost at most one command a second. */
  get pause(): number {
    return SHORTEST_PAUSE + Math.max(this.#commands - 1, 0) * PAUSE_PER_FURTHER_COMMAND
  }

  mayExist(keys: string[]): Promise<boolean> {
    return this.#questions.add(keys)
  }

  async #ask(keys: string[]): Promise<boolean> {
    if (this.#mayMixShards) {
      try {
        return await this.#exists(keys)
      } catch (error) {
        if (!explain(error).includes('CROSSSLOT')) throw error
        this.#mayMixShards = false
      }
    }

    const counters = await this.#readCounters()
    if (counters === undefined || counters !== this.#counters || this.#missing.size > MOST_REMEMBERED) {
      this.#missing.clear()
    }
    this.#counters = counters
    const unknown = keys.filter((key) => !this.#missing.has(key))
    const shards = byShard(unknown)
    if (counters === undefined) this.#commands = shards.length
    if ((await Promise.all(shards.map((keys) => this.#exists(keys)))).includes(true)) return true
    for (const key of unknown) this.#missing.add(key)
    return false
  }

  async #exists(keys: string[]): Promise<boolean> {
    const ask = ({ commands }: RedisNode): Promise<number> => commands.send((redis) => redis.exists(keys))
    return keys.length > 0 && (await this.#router.send(shardInKey(keys[0]!), ask)) > 0
  }

  /** Gives nothing unless every server has them. */
  async #readCounters(): Promise<string | undefined> {
    if (!this.#mayReadCounters) return undefined
    const nodes = await this.#router.nodes()
    const read = ({ commands }: RedisNode): Promise<string> =>
      commands.send((redis) => redis.info('persistence', 'keyspace'))
    try {
      const infos = await Promise.all(nodes.map(read))
      this.#mayReadCounters = infos.every((info) => info.includes('rdb_changes_since_last_save:'))
      this.#commands = nodes.length
      return this.#mayReadCounters ? infos.map((info) => info.match(WRITE_COUNTERS)).join(' ') : undefined
    } catch (error) {
      if (!/^(NOPERM|ERR)/.test(replyIn(error)?.message ?? '')) throw error
      this.#mayReadCounters = false
      return undefined
    }
  }
}

function byShard(keys: string[]): string[][] {
  const shards: string[][] = []
  for (const key of keys) (shards[shardInKey(key)] ??= []).push(key)
  return Object.values(shards)
}
