import type { Redis, RedisOptions } from 'ioredis'
import type { Logger } from '../../logger.ts'
import { Connection } from './connection.ts'
import { LargeAppends } from './large-appends.ts'

export interface NodeListener {
  hasListeners(): boolean
  onMessage(channel: string, message: Buffer): void
  /** Messages of the shards on this node may have been missed, and its subscriptions are gone. */
  onReconnected(node: RedisNode): void
}

/** The connections to one Redis server. Each is opened on first use. */
export class RedisNode {
  /** Keystrokes and cursors have a connection of their own, so that they never wait behind something large. */
  readonly edits: Connection
  readonly commands: Connection
  readonly subscriber: Connection
  readonly largeAppends: LargeAppends
  readonly #large: Connection
  readonly #unanswered = new Set<(error: Error) => void>()

  constructor(options: RedisOptions, listener: NodeListener, logger: Logger) {
    // A replica takes subscriptions and broadcasts, so the connections for those would never notice.
    const onReplica = (): void => [...this.connections, this.#large].forEach((connection) => connection.reconnect())
    const shared = { options, logger, hasListeners: () => listener.hasListeners() }
    this.edits = new Connection({ ...shared, name: 'edits', onReplica })
    this.commands = new Connection({ ...shared, name: 'commands', onReplica })
    this.#large = new Connection({ ...shared, name: 'large', onReplica, hasListeners: () => false })
    this.largeAppends = new LargeAppends(this.#large, this.commands)
    this.subscriber = new Connection({
      ...shared,
      name: 'subscriber',
      prepare: (redis) => {
        const onMessage = (channel: Buffer, message: Buffer): void => listener.onMessage(channel.toString(), message)
        redis.on('messageBuffer', onMessage).on('smessageBuffer', onMessage)
        redis.on('moved', () => this.#redirectSubscriptions())
        redis.once('close', () => redis.on('ready', () => listener.onReconnected(this)))
      },
    })
  }

  /** Those that every process needs. */
  get connections(): Connection[] {
    return [this.edits, this.commands, this.subscriber]
  }

  /** `isWanted` is asked at the moment that the command leaves. */
  async setSubscription(channel: string, isSharded: boolean, isWanted: () => boolean): Promise<void> {
    await this.subscriber.send((redis) => {
      if (isSharded) return isWanted() ? this.#subscribeInShard(redis, channel) : redis.sunsubscribe(channel)
      return isWanted() ? redis.subscribe(channel) : redis.unsubscribe(channel)
    })
  }

  async close(): Promise<void> {
    await Promise.all([...this.connections, this.#large].map((connection) => connection.close()))
  }

  #subscribeInShard(redis: Redis, channel: string): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#unanswered.add(reject)
      void redis
        .ssubscribe(channel)
        .then(resolve, reject)
        .then(() => this.#unanswered.delete(reject))
    })
  }

  /** ioredis leaves a redirected SSUBSCRIBE unanswered for good, and does not say which it was. So all are sent again. */
  #redirectSubscriptions(): void {
    for (const reject of this.#unanswered) reject(new Error('MOVED to another server'))
    this.#unanswered.clear()
  }
}
