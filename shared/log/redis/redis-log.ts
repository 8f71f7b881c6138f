import { untilFirstSuccess } from '../../async/retry.ts'
import { DEFAULTS } from '../../defaults.ts'
import { explain, YrelayError } from '../../errors.ts'
import { defaultLogger, type Logger } from '../../logger.ts'
import { byBytes } from '../../names.ts'
import type { Backlog, Claim, Log, LogEntry, Notice, Outcome, Page, RoomQuery, Schedule, Subscription } from '../log.ts'
import { newTag, type Position } from '../position.ts'
import { RedisKeys, shardOf, SHARDS } from './keys.ts'
import { encodeBroadcast } from './notices.ts'
import { risksOf } from './risks.ts'
import * as scripts from './scripts.ts'
import type { Argument, Script } from './scripts.ts'
import { RedisServers, type RedisAddress } from './servers.ts'

export interface RedisLogOptions extends RedisAddress {
  /** Put in front of every key. */
  prefix?: string
  logger?: Logger
}

const BULKY_BYTES = 256 * 1024

/** The log that servers and workers share. Needs Redis 6.2 or later. It connects on first use. */
export function redisLog({
  prefix = DEFAULTS.redisPrefix,
  logger = defaultLogger(),
  ...address
}: RedisLogOptions): Log {
  if (/[{}]/.test(prefix)) throw new YrelayError('invalid-setting', 'The Redis prefix may not hold { or }')
  return new RedisLog(new RedisServers(address, logger), prefix, '')
}

class RedisLog implements Log {
  readonly #servers: RedisServers
  readonly #prefix: string
  readonly #keys: RedisKeys

  /** A ping shows neither a user who may not run scripts, nor a Cluster that is taken for one server. */
  readonly #tryEveryShard = untilFirstSuccess(() =>
    this.backlog().catch((cause: unknown) => {
      throw explain(cause).includes('MOVED')
        ? new Error('This Redis is part of a Cluster; set REDIS_CLUSTER=true')
        : cause
    }),
  )

  constructor(servers: RedisServers, prefix: string, sideLog: string) {
    this.#servers = servers
    this.#prefix = prefix
    this.#keys = new RedisKeys(prefix, sideLog)
  }

  append(room: string, payload: Uint8Array): Promise<Position> {
    const data = Buffer.isBuffer(payload) ? payload : Buffer.from(payload.buffer, payload.byteOffset, payload.length)
    const connection = payload.length > BULKY_BYTES ? 'commands' : 'edits'
    return this.#run<Buffer>(scripts.APPEND, room, [newTag(), data], connection).then(String)
  }

  async read(room: string, after?: Position): Promise<Page> {
    const reply = await this.#run<Buffer[]>(scripts.READ, room, [after ?? ''])
    const [previous, saved, more] = reply.slice(0, 3).map((field) => field.toString() || undefined)
    const entries: LogEntry[] = []
    for (let index = 3; index < reply.length; index += 2) {
      entries.push({ position: reply[index]!.toString(), payload: reply[index + 1]! })
    }
    return { previous, entries, saved, more: more !== undefined }
  }

  async markSaved(room: string, position: Position): Promise<boolean> {
    return (await this.#run(scripts.MARK_SAVED, room, [position])) === 1
  }

  async dropBefore(room: string, position: Position): Promise<void> {
    await this.#run(scripts.DROP_BEFORE, room, [position])
  }

  async rooms({ prefix, after, limit }: RoomQuery): Promise<string[]> {
    const from = byBytes(after, prefix) >= 0 ? `(${after}` : `[${prefix}`
    const to = Buffer.concat([Buffer.from(`(${prefix}`), Uint8Array.of(0xff)])
    const shards = await Promise.all(this.#inEachShard<Buffer[]>(scripts.ROOMS, [from, to, limit]))
    return shards
      .flat()
      .sort((a, b) => a.compare(b))
      .slice(0, limit)
      .map(String)
  }

  subscribe(room: string, listener: (notice: Notice) => void): Subscription {
    return this.#servers.subscribe(this.#keys.stream(room), listener)
  }

  async broadcast(room: string, message: Uint8Array): Promise<void> {
    const { router } = this.#servers
    const publish = router.isCluster ? 'spublish' : 'publish'
    await router.send(shardOf(room), ({ edits }) =>
      edits.send((redis) => redis[publish](this.#keys.stream(room), encodeBroadcast(message))),
    )
  }

  async due({ saveDelay, keepSavedFor }: Schedule): Promise<string[]> {
    const shards = await Promise.allSettled(this.#inEachShard<Buffer[]>(scripts.DUE, [saveDelay, keepSavedFor]))
    const rooms = shards.flatMap((shard) => (shard.status === 'fulfilled' ? shard.value.map(String) : []))
    // One server of a Cluster being down must not stop the saves of the others.
    const failure = shards.find((shard) => shard.status === 'rejected')
    if (failure && rooms.length === 0) throw failure.reason
    return rooms
  }

  async hurry(room: string): Promise<void> {
    await this.#run(scripts.HURRY, room, [])
  }

  async claim(room: string, { saveDelay, keepSavedFor, lease }: Schedule): Promise<Claim | undefined> {
    const token = newTag()
    const failures = await this.#run<number | null>(scripts.CLAIM, room, [token, saveDelay, keepSavedFor, lease])
    return failures === null ? undefined : { room, token, failures }
  }

  async renew({ room, token }: Claim, { lease }: Schedule): Promise<boolean> {
    return (await this.#run(scripts.RENEW, room, [token, lease])) === 1
  }

  async release({ room, token }: Claim, { keepSavedFor }: Schedule, outcome: Outcome): Promise<void> {
    await this.#run(scripts.RELEASE, room, [
      token,
      keepSavedFor,
      outcome.type,
      outcome.type === 'failed' ? outcome.retryIn : 0,
    ])
  }

  sideLog(name: string): Log {
    return new RedisLog(this.#servers, this.#prefix, name)
  }

  async backlog(): Promise<Backlog> {
    const shards = await Promise.all(this.#inEachShard<[number, number]>(scripts.BACKLOG, []))
    return {
      rooms: shards.reduce((sum, [rooms]) => sum + rooms, 0),
      oldestAge: Math.max(...shards.map(([, age]) => age)),
    }
  }

  async ping(): Promise<void> {
    const connections = (await this.#servers.router.nodes()).flatMap((node) => node.connections)
    await Promise.all(connections.map((connection) => connection.send((redis) => redis.ping())))
    await this.#tryEveryShard()
  }

  async risks(): Promise<string[]> {
    const risks = await Promise.all((await this.#servers.router.nodes()).map(risksOf))
    return [...new Set(risks.flat())]
  }

  close(): Promise<void> {
    return this.#servers.router.close()
  }

  #run<Reply>(
    script: Script,
    room: string,
    args: Argument[],
    connection: 'edits' | 'commands' = 'commands',
  ): Promise<Reply> {
    const { router } = this.#servers
    const shard = shardOf(room)
    const keys = this.#keys.inShard(shard, [`log:${room}`, ...script.keys])
    const code = router.isCluster ? script.forCluster : script.code
    return router.send(shard, (node) => node[connection].run<Reply>(code, keys, [room, ...args]))
  }

  #inEachShard<Reply>(script: Script, args: Argument[]): Promise<Reply>[] {
    return Array.from({ length: SHARDS }, (_, shard) => {
      const keys = this.#keys.inShard(shard, script.keys)
      return this.#servers.router.send(shard, ({ commands }) => commands.run<Reply>(script.code, keys, args))
    })
  }
}
