import type { Redis } from 'ioredis'
import { explain } from '../../errors.ts'
import type { Logger } from '../../logger.ts'
import { Listeners } from '../listeners.ts'
import type { Notice, Subscription } from '../log.ts'
import { Connection } from './connection.ts'
import { decodeNotice } from './notices.ts'

/** All of a process's subscriptions, on one connection. */
export class Subscriber {
  readonly connection: Connection
  readonly #listeners = new Listeners()
  readonly #logger: Logger

  constructor(url: string, logger: Logger) {
    this.#logger = logger
    this.connection = new Connection({ url, name: 'subscriber', logger, prepare: (redis) => this.#listen(redis) })
  }

  subscribe(channel: string, listener: (notice: Notice) => void): Subscription {
    let isOpen = true
    this.#listeners.add(channel, listener)
    return {
      // Subscribing twice does no harm, and the reply comes behind every message that was published before it.
      confirm: async () => {
        await this.connection.send((redis) => (isOpen ? redis.subscribe(channel) : Promise.resolve()))
      },
      close: () => {
        isOpen = false
        if (!this.#listeners.remove(channel, listener)) return
        this.connection.send((redis) => redis.unsubscribe(channel)).catch(this.#reportLoss)
      },
    }
  }

  #listen(redis: Redis): void {
    redis.on('messageBuffer', (channel: Buffer, message: Buffer) => {
      const notice = decodeNotice(message)
      if (notice) this.#listeners.notify(channel.toString(), notice)
    })
    redis.once('close', () =>
      redis.on('ready', () => {
        for (const channel of this.#listeners.channels()) {
          this.connection.send(() => redis.subscribe(channel)).catch(this.#reportLoss)
          this.#listeners.notify(channel, { type: 'interrupted' })
        }
      }),
    )
  }

  /** Nothing more is needed: the next connection subscribes to exactly the channels that have listeners. */
  readonly #reportLoss = (error: unknown): void => {
    this.#logger.debug({ cause: explain(error) }, 'A subscription could not be changed')
  }
}
