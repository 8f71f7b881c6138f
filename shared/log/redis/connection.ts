import type { Socket } from 'node:net'
import type { Redis } from 'ioredis'
import { backoff } from '../../async/retry.ts'
import { explain } from '../../errors.ts'
import type { Logger } from '../../logger.ts'
import type { Script } from './scripts.ts'

export type Argument = string | number | Buffer

const PING_INTERVAL = 2000
const SILENT_INTERVALS = 3

interface ConnectionOptions {
  url: string
  /** Shown by CLIENT LIST and in our log. */
  name: string
  logger: Logger
  /** Called with the client before it connects. */
  prepare?: (redis: Redis) => void
}

/** One connection that keeps itself up. While it is down commands fail at once, so that nothing queues without bound. */
export class Connection {
  readonly #options: ConnectionOptions
  #firstAttempt: Promise<void> | undefined
  #redis: Redis | undefined
  #watchdog: NodeJS.Timeout | undefined
  #problem: unknown
  #corked = false
  #closed = false

  constructor(options: ConnectionOptions) {
    this.#options = options
  }

  /** Commands sent in one turn of the event loop leave in one write. */
  async send<T>(command: (redis: Redis) => Promise<T>): Promise<T> {
    if (this.#closed) throw new Error('The Redis connection is closed')
    if (this.#redis?.status !== 'ready') await (this.#firstAttempt ??= this.#open())
    const redis = this.#redis
    if (redis?.status !== 'ready') throw this.#unreachable()
    this.#corkForThisTurn(redis.stream)
    try {
      return await command(redis)
    } catch (cause) {
      throw redis.status === 'ready' ? new Error('Redis', { cause }) : this.#unreachable()
    }
  }

  /** Strings in the reply are buffers. */
  run<Reply>({ sha, source }: Script, keys: string[], ...args: Argument[]): Promise<Reply> {
    return this.send(async (redis) => {
      try {
        return (await redis.callBuffer('evalsha', sha, keys.length, ...keys, ...args)) as Reply
      } catch (error) {
        if (!(error instanceof Error && error.message.startsWith('NOSCRIPT'))) throw error
        return (await redis.callBuffer('eval', source, keys.length, ...keys, ...args)) as Reply
      }
    })
  }

  async close(): Promise<void> {
    this.#closed = true
    clearInterval(this.#watchdog)
    this.#redis?.disconnect()
    await this.#firstAttempt
  }

  #unreachable(): Error {
    return new Error('Redis is unreachable', { cause: this.#problem ?? 'the connection was closed' })
  }

  #corkForThisTurn(stream: Socket): void {
    if (this.#corked) return
    this.#corked = true
    stream.cork()
    setImmediate(() => {
      this.#corked = false
      stream.uncork()
    })
  }

  async #open(): Promise<void> {
    const { url, name, logger, prepare } = this.#options
    const { Redis } = await import('ioredis')
    if (this.#closed) return
    const redis = new Redis(url, {
      connectionName: `yrelay-${name}`,
      connectTimeout: 5000,
      disconnectTimeout: 100,
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      autoResubscribe: false,
      retryStrategy: (attempts) => backoff(attempts - 1, 2000),
    })
    this.#redis = redis
    redis.on('error', (error) => (this.#problem = error))
    redis.on('ready', () => {
      this.#problem = undefined
      redis.once('close', () => {
        if (!this.#closed)
          logger.warn({ connection: name, cause: explain(this.#unreachable()) }, 'Reconnecting to Redis')
      })
    })
    prepare?.(redis)
    this.#watch(redis)
    // An error is kept in #problem, and reported by each command until Redis is back.
    await Promise.race(['ready', 'close'].map((event) => new Promise((resolve) => redis.once(event, resolve))))
  }

  /** A link that drops packets never closes by itself, and an idle subscriber would not notice. */
  #watch(redis: Redis): void {
    let progress = -1
    let silentIntervals = 0
    this.#watchdog = setInterval(() => {
      if (redis.status !== 'ready' && redis.status !== 'connect') return
      const { stream } = redis
      silentIntervals = stream.bytesRead === progress ? silentIntervals + 1 : 0
      progress = stream.bytesRead
      if (silentIntervals >= SILENT_INTERVALS) {
        silentIntervals = 0
        stream.destroy(new Error(`no answer for ${(SILENT_INTERVALS * PING_INTERVAL) / 1000} s`))
      } else if (redis.status === 'ready') {
        redis.ping().catch((error: unknown) => (this.#problem ??= error))
      }
    }, PING_INTERVAL).unref()
  }
}
