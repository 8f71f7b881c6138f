import { untilFirstSuccess } from '../../async/retry.ts'
import { DEFAULTS } from '../../defaults.ts'
import { explain, YrelayError } from '../../errors.ts'
import { defaultLogger, type Logger } from '../../logger.ts'
import { byBytes } from '../../names.ts'
import { CHANGE_LIMITS, type ChangeQuery, type ChangeType, type LoggedChanges } from '../changes.ts'
import { EVERY_PROCESS, lockLost, PAGE_BYTES, type Lock, type Tally } from '../log.ts'
import type { Backlog, Claim, Log, LogEntry, Notice, Outcome, Page, RoomQuery, Schedule, Subscription } from '../log.ts'
import { newTag, type Position } from '../position.ts'
import type { RedisAddress } from './address.ts'
import { RedisChanges } from './changes.ts'
import { call, type Argument } from './command.ts'
import type { Connection } from './connection.ts'
import { RedisKeys, shardInKey, shardOf, SHARDS } from './keys.ts'
import * as locks from './lock-scripts.ts'
import { encodeBroadcast } from './notices.ts'
import { Queues } from './queues.ts'
import { isTooLarge, judgeAppend } from './refusals.ts'
import { risksOf } from './risks.ts'
import type { Code, Script } from './script.ts'
import * as scripts from './scripts.ts'
import { RedisServers } from './servers.ts'
import { LARGE_BYTES } from './stream-reading.ts'
import { TALLY } from './tally-script.ts'

export interface RedisLogOptions extends RedisAddress {
  /** Put in front of every key. */
  prefix?: string
  logger?: Logger
}

type Call<Reply> = (connection: Connection) => Promise<Reply>

const BULKY_BYTES = 256 * 1024

/** The log that servers and workers share. Needs Redis 6.2 or later. It connects on first use. */
export function redisLog({
  prefix = DEFAULTS.redisPrefix,
  logger = defaultLogger(),
  ...address
}: RedisLogOptions): Log {
  if (/[{}]/.test(prefix)) throw new YrelayError('invalid-setting', 'The Redis prefix may not hold { or }')
  const heartbeats = new RedisKeys(prefix, '').stream(EVERY_PROCESS)
  return new RedisLog(new RedisServers(address, logger, heartbeats), prefix, '')
}

class RedisLog implements Log {
  readonly #servers: RedisServers
  readonly #prefix: string
  readonly #keys: RedisKeys
  readonly #isSideLog: boolean
  readonly #queues: Queues
  readonly #changes: RedisChanges
  #hearsHurries = false
  /** Smaller once a proxy has refused a reply. */
  #pageBytes = PAGE_BYTES
  #hasAnswered = false

  /** A ping shows neither a user who may not run scripts, nor a Cluster that is taken for one server. */
  readonly #tryEveryShard = untilFirstSuccess(() =>
    this.#readBacklog().catch((cause: unknown) => {
      throw explain(cause).includes('MOVED')
        ? new Error('This Redis is part of a Cluster; set REDIS_CLUSTER=true')
        : cause
    }),
  )

  constructor(servers: RedisServers, prefix: string, sideLog: string) {
    this.#servers = servers
    this.#prefix = prefix
    this.#keys = new RedisKeys(prefix, sideLog)
    this.#isSideLog = sideLog !== ''
    this.#queues = new Queues(servers, this.#keys, !this.#isSideLog)
    this.#changes = new RedisChanges(servers, this.#keys)
  }

  async append(room: string, payload: Uint8Array, lock?: Lock): Promise<Position> {
    const data = Buffer.isBuffer(payload) ? payload : Buffer.from(payload.buffer, payload.byteOffset, payload.length)
    const { shard } = this.#keys.ofBusyRoom(room)
    const run = this.#prepareAppend(room, data, lock)
    try {
      const position = await this.#servers.router.send(shard, (node) => {
        if (data.length > BULKY_BYTES) return node.largeAppends.send(data.length, run)
        return run(this.#isSideLog ? node.commands : node.edits)
      })
      if (!position) throw lockLost()
      // The queues of edits are looked at in time, but what follows a save is due at once.
      if (this.#isSideLog) this.#queues.forget()
      return position.toString()
    } catch (error) {
      throw judgeAppend(error, data.length)
    }
  }

  async read(room: string, after?: Position): Promise<Page> {
    const reply = await this.#readPage(room, after)
    const [previous, saved, more] = reply.slice(0, 3).map((field) => field.toString() || undefined)
    const entries: LogEntry[] = []
    for (let index = 3; index < reply.length; index += 2) {
      entries.push({ position: reply[index]!.toString(), payload: reply[index + 1]! })
    }
    return { previous, entries, saved, more: more !== undefined }
  }

  async markSaved(room: string, position: Position): Promise<boolean> {
    return (await this.#run(scripts.MARK_SAVED, room, [position, this.#servers.channels.infix])) === 1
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
    return this.#servers.subscribe(this.#keys.stream(room), listener, () => this.#keys.forget(room))
  }

  broadcast(room: string, message: Uint8Array): Promise<void> {
    return this.#publish(this.#keys.ofBusyRoom(room).stream, message)
  }

  due(schedule: Schedule): Promise<string[]> {
    if (!this.#hearsHurries) this.#servers.listenForHints(this.#keys.hurries, () => this.#queues.forget())
    this.#hearsHurries = true
    return this.#queues.due(schedule)
  }

  async hurry(room: string): Promise<void> {
    if ((await this.#run(scripts.HURRY, room, [])) === 0) return
    this.#queues.forget()
    await this.#publish(this.#keys.hurries, new Uint8Array())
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

  async lock(room: string, lease: number): Promise<Lock | undefined> {
    const token = newTag()
    return (await this.#run(locks.LOCK, room, [lease, token])) === 1 ? { room, token } : undefined
  }

  async renewLock({ room, token }: Lock, lease: number): Promise<void> {
    await this.#run(locks.RENEW_LOCK, room, [lease, token])
  }

  async unlock({ room, token }: Lock): Promise<void> {
    await this.#run(locks.UNLOCK, room, [token])
  }

  time(room: string): Promise<number> {
    return this.#run(scripts.TIME, room, [])
  }

  sideLog(name: string): Log {
    return new RedisLog(this.#servers, this.#prefix, name)
  }

  async tally(kind: string, name: string, window: number): Promise<Tally | undefined> {
    const shard = shardOf(name)
    const keys = this.#keys.inShard(shard, [`tally:${kind}`])
    const reply = await this.#servers.router.send(shard, ({ commands }) =>
      commands.run<[number, number] | null>(TALLY.code, keys, [name, window]),
    )
    return reply ? { count: reply[0], left: reply[1] } : undefined
  }

  recordChange(room: string, type: ChangeType, limits = CHANGE_LIMITS): Promise<void> {
    return this.#changes.record(room, type, limits)
  }

  readChanges(query: ChangeQuery, limits = CHANGE_LIMITS): Promise<LoggedChanges> {
    return this.#changes.read(query, limits)
  }

  async backlog(): Promise<Backlog> {
    const keys = Array.from({ length: SHARDS }, (_, shard) => this.#keys.inShard(shard, scripts.BACKLOG.keys))
    return (await this.#servers.keyCheck.mayExist(keys.flat())) ? this.#readBacklog() : { rooms: 0, oldestAge: 0 }
  }

  async ping(): Promise<void> {
    const nodes = await this.#servers.router.nodes()
    // Probes come all day. Once all connections have answered, it is enough that the others are still up.
    const ping = (connection: Connection, mustAnswer: boolean): Promise<unknown> =>
      connection.send(async (redis) => mustAnswer && redis.ping())
    await Promise.all(
      nodes.flatMap(({ connections, commands }) =>
        connections.map((connection) => ping(connection, connection === commands || !this.#hasAnswered)),
      ),
    )
    this.#hasAnswered = true
    await this.#tryEveryShard()
  }

  async risks(): Promise<string[]> {
    const risks = await Promise.all((await this.#servers.router.nodes()).map(risksOf))
    return [...new Set(risks.flat())]
  }

  close(): Promise<void> {
    return this.#servers.router.close()
  }

  async #readPage(room: string, after: Position | undefined): Promise<Buffer[]> {
    for (let bytes = this.#pageBytes; ; bytes /= 2) {
      try {
        const reply = await this.#run<Buffer[]>(scripts.READ, room, [after ?? '', bytes])
        this.#pageBytes = Math.min(this.#pageBytes, bytes)
        return reply
      } catch (error) {
        if (!isTooLarge(error) || bytes <= LARGE_BYTES) throw error
      }
    }
  }

  async #readBacklog(): Promise<Backlog> {
    const shards = await Promise.all(this.#inEachShard<[number, number]>(scripts.BACKLOG, []))
    return {
      rooms: shards.reduce((sum, [rooms]) => sum + rooms, 0),
      oldestAge: Math.max(...shards.map(([, age]) => age)),
    }
  }

  async #publish(stream: string, message: Uint8Array): Promise<void> {
    const { router, channels } = this.#servers
    const publish = router.isCluster ? 'spublish' : 'publish'
    await router.send(shardInKey(stream), ({ edits }) =>
      edits.send((redis) => call(redis, publish, [channels.own(stream), encodeBroadcast(message)])),
    )
  }

  #run<Reply>(script: Script, room: string, args: Argument[]): Promise<Reply> {
    const shard = shardOf(room)
    const run = this.#prepare<Reply>(script, shard, room, args)
    return this.#servers.router.send(shard, ({ commands }) => run(commands))
  }

  #prepareAppend(room: string, data: Buffer, lock: Lock | undefined): Call<Buffer | null> {
    const { channels, endInSmallEntry } = this.#servers
    const { shard, stream, forAppend } = this.#keys.ofBusyRoom(room)
    if (data.length > LARGE_BYTES) endInSmallEntry.delete(stream)
    const isSmall = endInSmallEntry.has(stream)
    const args: Argument[] = [channels.newTag(), data]
    if (isSmall && !lock && !this.#isSideLog && channels.infix === '') {
      return (connection) => connection.run(this.#codeOf(scripts.APPEND_SMALL), forAppend, [room, ...args])
    }

    args.push(isSmall ? '' : 1, channels.infix, channels.mayHaveOlderListeners && !this.#isSideLog ? 1 : '')
    if (lock) return this.#prepare(locks.APPEND_LOCKED, shard, room, [...args, lock.token])
    return this.#prepare(this.#isSideLog ? scripts.APPEND_EVEN_IF_FULL : scripts.APPEND, shard, room, args)
  }

  #prepare<Reply>(script: Script, shard: number, room: string, args: Argument[]): Call<Reply> {
    const names = [`log:${room}`, ...script.keys]
    if (script.usesLock) names.push(`lock:${room}`)
    const keys = this.#keys.inShard(shard, names)
    return (connection) => connection.run<Reply>(this.#codeOf(script), keys, [room, ...args])
  }

  #codeOf(script: Script): Code {
    return this.#servers.router.isCluster ? script.forCluster : script.code
  }

  #inEachShard<Reply>(script: Script, args: Argument[]): Promise<Reply>[] {
    return Array.from({ length: SHARDS }, (_, shard) => {
      const keys = this.#keys.inShard(shard, script.keys)
      return this.#servers.router.send(shard, ({ commands }) => commands.run<Reply>(script.code, keys, args))
    })
  }
}
