import { CHANGE_WATCHERS } from '../changes.ts'
import type { ChangeLimits, ChangeQuery, ChangeType, LoggedChange, LoggedChanges } from '../changes.ts'
import { newTag } from '../position.ts'
import { READ_CHANGES, RECORD_CHANGE } from './change-scripts.ts'
import type { Argument } from './command.ts'
import { shardOf, SHARDS, type RedisKeys } from './keys.ts'
import type { Script } from './script.ts'
import type { RedisServers } from './servers.ts'

/** That of its channel, since a script in a Cluster may publish only in its own shard. */
const FEED_SHARD = shardOf(CHANGE_WATCHERS)

/** The feed of changes, in Redis. */
export class RedisChanges {
  readonly #servers: RedisServers
  readonly #keys: RedisKeys

  constructor(servers: RedisServers, keys: RedisKeys) {
    this.#servers = servers
    this.#keys = keys
  }

  async record(room: string, type: ChangeType, { most }: ChangeLimits): Promise<void> {
    const channel = this.#keys.stream(CHANGE_WATCHERS)
    await this.#run(RECORD_CHANGE, FEED_SHARD, [room, type[0]!, most, channel, this.#servers.channels.infix])
  }

  async read({ after, limit }: ChangeQuery, { keepFor }: ChangeLimits): Promise<LoggedChanges> {
    const read = async (shard: number, from: number | ''): Promise<string[]> =>
      (await this.#run<Buffer[]>(READ_CHANGES, shard, [newTag(), keepFor, from, limit])).map(String)
    const [[epoch, start, end, ...fields], ...others] = await Promise.all([
      read(FEED_SHARD, after ?? ''),
      ...(await this.#shardsOfOtherServers()).map((shard) => read(shard, '')),
    ])
    const changes: LoggedChange[] = []
    for (let index = 0; index < fields.length; index += 2) {
      const member = fields[index]!
      const type = member.startsWith('d') ? 'deleted' : 'saved'
      changes.push({ room: member.slice(1), type, position: Number(fields[index + 1]) })
    }
    return { epoch: [epoch, ...others.map(([other]) => other)].join(), start: Number(start), end: Number(end), changes }
  }

  /**
   * One for each other master of a Cluster. Such a server can lose the entry from which a worker would have recorded
   * a change. So each holds an empty feed, whose epoch counts too.
   */
  async #shardsOfOtherServers(): Promise<number[]> {
    const { router } = this.#servers
    if (!router.isCluster) return []
    const shards = Array.from({ length: SHARDS }, (_, shard) => shard)
    return (await router.nodes())
      .filter((node) => !router.holds(node, FEED_SHARD))
      .flatMap((node) => shards.find((shard) => router.holds(node, shard)) ?? [])
      .sort((a, b) => a - b)
  }

  #run<Reply>(script: Script, shard: number, args: Argument[]): Promise<Reply> {
    const { router } = this.#servers
    const [code, keys] = [router.isCluster ? script.forCluster : script.code, this.#keys.inShard(shard, ['changes'])]
    return router.send(shard, ({ commands }) => commands.run<Reply>(code, keys, args))
  }
}
