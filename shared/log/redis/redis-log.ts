import { DEFAULTS } from '../../defaults.ts'
import { defaultLogger, type Logger } from '../../logger.ts'
import type { Backlog, Claim, Log, LogEntry, Notice, Outcome, Page, Schedule, Subscription } from '../log.ts'
import { newTag, type Position } from '../position.ts'
import { Connection, type Argument } from './connection.ts'
import { RedisKeys } from './keys.ts'
import { encodeBroadcast } from './notices.ts'
import { APPEND, BACKLOG, CLAIM, DUE, MARK_SAVED, READ, RELEASE, RENEW, type Script } from './scripts.ts'
import { Subscriber } from './subscriber.ts'

export interface RedisLogOptions {
  url: string
  /** Put in front of every key. */
  prefix?: string
  logger?: Logger
}

const BULKY_BYTES = 256 * 1024

/** The log that servers and workers share. Needs Redis 6.2 or later. It connects on first use. */
export function redisLog(options: RedisLogOptions): Log {
  return new RedisLog(options)
}

class RedisLog implements Log {
  readonly #keys: RedisKeys
  readonly #subscriber: Subscriber
  /** Keystrokes and cursors have a connection of their own, so that they never wait behind something large. */
  readonly #edits: Connection
  readonly #commands: Connection

  constructor({ url, prefix = DEFAULTS.redisPrefix, logger = defaultLogger() }: RedisLogOptions) {
    this.#keys = new RedisKeys(prefix)
    this.#subscriber = new Subscriber(url, logger)
    this.#edits = new Connection({ url, name: 'edits', logger })
    this.#commands = new Connection({ url, name: 'commands', logger })
  }

  async append(room: string, payload: Uint8Array): Promise<Position> {
    const connection = payload.length > BULKY_BYTES ? this.#commands : this.#edits
    const data = Buffer.from(payload.buffer, payload.byteOffset, payload.length)
    return (await connection.run<Buffer>(APPEND, this.#keys.forAppend(room), room, newTag(), data)).toString()
  }

  async read(room: string, after?: Position): Promise<Page> {
    const reply = await this.#commands.run<Buffer[]>(READ, this.#keys.forRoom(room), room, after ?? '')
    const [previous, saved, more] = reply.slice(0, 3).map((field) => field.toString() || undefined)
    const entries: LogEntry[] = []
    for (let index = 3; index < reply.length; index += 2) {
      entries.push({ position: reply[index]!.toString(), payload: reply[index + 1]! })
    }
    return { previous, entries, saved, more: more !== undefined }
  }

  async markSaved(room: string, position: Position): Promise<boolean> {
    return (await this.#run(MARK_SAVED, room, position)) === 1
  }

  subscribe(room: string, listener: (notice: Notice) => void): Subscription {
    return this.#subscriber.subscribe(this.#keys.stream(room), listener)
  }

  async broadcast(room: string, message: Uint8Array): Promise<void> {
    await this.#edits.send((redis) => redis.publish(this.#keys.stream(room), encodeBroadcast(message)))
  }

  async due({ saveDelay, keepSavedFor }: Schedule): Promise<string[]> {
    const shards = this.#keys
      .inEachShard('unsaved', 'busy', 'resting')
      .map((queues) => this.#commands.run<Buffer[]>(DUE, queues, saveDelay, keepSavedFor))
    return (await Promise.all(shards)).flat().map(String)
  }

  async claim(room: string, { saveDelay, keepSavedFor, lease }: Schedule): Promise<Claim | undefined> {
    const token = newTag()
    const failures = await this.#run(CLAIM, room, token, saveDelay, keepSavedFor, lease)
    return failures === null ? undefined : { room, token, failures }
  }

  async renew({ room, token }: Claim, { lease }: Schedule): Promise<boolean> {
    return (await this.#run(RENEW, room, token, lease)) === 1
  }

  async release({ room, token }: Claim, { keepSavedFor }: Schedule, outcome: Outcome): Promise<void> {
    await this.#run(RELEASE, room, token, keepSavedFor, outcome.type, outcome.type === 'failed' ? outcome.retryIn : 0)
  }

  async backlog(): Promise<Backlog> {
    const shards = await Promise.all(
      this.#keys.inEachShard('unsaved', 'taken').map((keys) => this.#commands.run<[number, number]>(BACKLOG, keys)),
    )
    return {
      rooms: shards.reduce((sum, [rooms]) => sum + rooms, 0),
      oldestAge: Math.max(...shards.map(([, age]) => age)),
    }
  }

  async ping(): Promise<void> {
    await Promise.all(this.#connections().map((connection) => connection.send((redis) => redis.ping())))
  }

  async close(): Promise<void> {
    await Promise.all(this.#connections().map((connection) => connection.close()))
  }

  #connections(): Connection[] {
    return [this.#edits, this.#commands, this.#subscriber.connection]
  }

  #run(script: Script, room: string, ...args: Argument[]): Promise<number | null> {
    return this.#commands.run(script, this.#keys.forRoom(room), room, ...args)
  }
}
