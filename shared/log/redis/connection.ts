import type { Socket } from 'node:net'
import type { Redis, RedisOptions } from 'ioredis'
import { finishesWithin } from '../../async/deadline.ts'
import { backoff } from '../../async/retry.ts'
import { explain } from '../../errors.ts'
import type { Logger } from '../../logger.ts'
import { Bundler } from './bundler.ts'
import { createClient } from './client.ts'
import { call, type Argument } from './command.ts'
import { isReply } from './refusals.ts'
import type { Code } from './script.ts'
import { Silence, watch } from './watchdog.ts'

interface ConnectionOptions {
  options: RedisOptions
  /** Shown by CLIENT LIST and in our log. */
  name: string
  logger: Logger
  /** Whether someone in this process is waiting for news, and so must soon learn of a dead connection. */
  hasListeners: () => boolean
  /** Called with the client before it connects. */
  prepare?: (redis: Redis) => void
  /** The server has turned out to be a replica. */
  onReplica?: () => void
}

/** One connection that keeps itself up. While it is down commands fail at once, so that nothing queues without bound. */
export class Connection {
  readonly #options: ConnectionOptions
  readonly #bundlers = new Map<Code, Bundler>()
  #firstAttempt: Promise<void> | undefined
  #endFirstAttempt: (() => void) | undefined
  #redis: Redis | undefined
  #watchdog: NodeJS.Timeout | undefined
  #problem: unknown
  /** What follows from an attempt's first error says less than that one. */
  #hasAttemptFailed = false
  #isWriteDue = false
  #corked: Socket | undefined
  #closed = false

  constructor(options: ConnectionOptions) {
    this.#options = options
  }

  /** Whether it is down because we gave up on it. */
  get wasSilent(): boolean {
    return this.#problem instanceof Silence
  }

  /** Commands sent in one turn of the event loop leave in one write. */
  async send<T>(command: (redis: Redis) => Promise<T>): Promise<T> {
    if (this.#closed) throw new Error('The Redis connection is closed')
    if (this.#redis?.status !== 'ready') await (this.#firstAttempt ??= this.#open())
    const redis = this.#redis
    if (redis?.status !== 'ready') throw this.#unreachable()
    if (!this.#corked) (this.#corked = redis.stream).cork()
    this.#writeAtEndOfTurn()
    try {
      return await command(redis)
    } catch (cause) {
      throw redis.status === 'ready' || isReply(cause) ? new Error('Redis', { cause }) : this.#unreachable()
    }
  }

  /** Strings in the reply are buffers. */
  run<Reply>(code: Code, keys: string[], args: Argument[]): Promise<Reply> {
    if (!code.isRepeatable) return this.#evaluate(code, keys, args) as Promise<Reply>
    if (!this.#bundlers.has(code))
      this.#bundlers.set(code, new Bundler((keys, args) => this.#evaluate(code, keys, args)))
    this.#writeAtEndOfTurn()
    return this.#bundlers.get(code)!.add(keys, args) as Promise<Reply>
  }

  /** Waits for a connection that was lost, but for no longer than `limit` milliseconds. */
  async untilBack(limit: number): Promise<void> {
    let onReady = (): void => {}
    await finishesWithin(limit, new Promise<void>((resolve) => this.#redis?.once('ready', (onReady = resolve))))
    this.#redis?.off('ready', onReady)
  }

  reconnect(): void {
    if (this.#redis?.status === 'ready') this.#redis.disconnect(true)
  }

  async close(): Promise<void> {
    this.#closed = true
    clearInterval(this.#watchdog)
    this.#redis?.disconnect()
    this.#endFirstAttempt?.()
    await this.#firstAttempt
  }

  #evaluate({ sha, source }: Code, keys: string[], args: Argument[]): Promise<unknown> {
    return this.send((redis) =>
      call(redis, 'evalsha', [sha, keys.length, ...keys, ...args]).catch((error: unknown) => {
        if (!(error instanceof Error && error.message.startsWith('NOSCRIPT'))) throw error
        return call(redis, 'eval', [source, keys.length, ...keys, ...args])
      }),
    )
  }

  #unreachable(): Error {
    return new Error('Redis is unreachable', { cause: this.#problem ?? 'the connection was closed' })
  }

  #writeAtEndOfTurn(): void {
    if (!this.#isWriteDue) setImmediate(this.#write)
    this.#isWriteDue = true
  }

  readonly #write = (): void => {
    for (const bundler of this.#bundlers.values()) bundler.flush()
    this.#corked?.uncork()
    this.#corked = undefined
    this.#isWriteDue = false
  }

  async #open(): Promise<void> {
    const { options, name, logger, hasListeners, prepare, onReplica } = this.#options
    const redis = await createClient(
      {
        ...options,
        connectionName: `yrelay-${name}`,
        connectTimeout: 5000,
        disconnectTimeout: 100,
        enableOfflineQueue: false,
        maxRetriesPerRequest: 0,
        autoResubscribe: false,
        retryStrategy: (attempts) => backoff(attempts - 1, 2000),
        sentinelRetryStrategy: (attempts) => backoff(attempts - 1, 2000),
        // After a failover, the old address may be a replica's. Redis 6 puts words of its own before a script's error.
        reconnectOnError: ({ message }) => {
          const isReplica = /(^|-)READONLY /.test(message)
          if (isReplica) onReplica?.()
          return isReplica
        },
      },
      logger,
    )
    if (this.#closed) return
    this.#redis = redis
    const firstAttempt = new Promise<void>((resolve) => {
      this.#endFirstAttempt = resolve
      redis.once('ready', resolve).once('close', resolve)
    })
    redis.on('error', (error) => this.#onError(redis, error))
    redis.on('connecting', () => (this.#hasAttemptFailed = false))
    redis.on('ready', () => {
      this.#problem = undefined
      this.#hasAttemptFailed = false
      // ioredis listens in a way that Node does not notice, so each chunk would be buffered until the next tick.
      redis.stream.on('data', () => {})
      redis.once('close', () => {
        if (!this.#closed)
          logger.warn({ connection: name, cause: explain(this.#unreachable()) }, 'Reconnecting to Redis')
      })
    })
    // ioredis gives up for good if Sentinel announces a new master while it is connecting.
    const remember = (error: unknown): unknown => (this.#problem ??= error)
    redis.on('end', () => {
      if (!this.#closed) redis.connect().catch(remember)
    })
    prepare?.(redis)
    this.#watchdog = watch(redis, hasListeners, remember)
    redis.connect().catch(remember)
    // An error is kept in #problem, and reported by each command until Redis is back.
    await firstAttempt
  }

  #onError(redis: Redis, error: Error): void {
    const { options } = redis
    if (options.sentinels && options.password && !options.sentinelPassword && error.message.includes('NOAUTH')) {
      // Sentinels that want a password usually want that of their Redis.
      Object.assign(options, { sentinelUsername: options.username, sentinelPassword: options.password })
      return
    }
    if (!this.#hasAttemptFailed) this.#problem = error
    // Sentinels are asked again and again within one attempt.
    this.#hasAttemptFailed = !error.message.startsWith('All sentinels')
    this.#endFirstAttempt?.()
    // ioredis has lost track of the replies, as when a Cluster ends a subscription because its slot has moved.
    if (redis.status === 'ready') redis.stream.destroy()
  }
}
