import { explain, YrelayError } from '../../errors.ts'
import type { Logger } from '../../logger.ts'
import { Listeners } from '../listeners.ts'
import type { Notice, Subscription } from '../log.ts'
import { nodeOptions, sentinelOptions } from './address.ts'
import { ClusterRouter } from './cluster.ts'
import { shardInKey } from './keys.ts'
import { RedisNode, type NodeListener } from './node.ts'
import { decodeNotice } from './notices.ts'
import { singleRouter, type Router } from './router.ts'

/** For `rediss://` URLs. Certificates and the key are PEM. */
export interface RedisTls {
  /** Trusted in place of the authorities that Node.js knows. */
  ca?: string
  /** With `key`, for a Redis that asks its clients for a certificate. */
  cert?: string
  key?: string
  /** False takes any certificate. */
  verify?: boolean
}

export interface RedisAddress {
  /** `redis://` or `rediss://`. Several are the first servers to try of a Cluster, or the Sentinels. */
  url: string | readonly string[]
  /** Needs Redis 7. */
  cluster?: boolean
  sentinelName?: string
  tls?: RedisTls
}

/** A process's way to Redis, be that one server, Sentinel or a Cluster, with all of its subscriptions. */
export class RedisServers implements NodeListener {
  readonly router: Router
  readonly #listeners = new Listeners()
  readonly #logger: Logger

  constructor({ url, cluster, sentinelName }: RedisAddress, logger: Logger) {
    const [first, ...others] = [url].flat()
    if (!first || !URL.canParse(first)) throw new YrelayError('invalid-setting', 'Redis needs a URL')
    if (others.length > 0 && !cluster && !sentinelName) {
      throw new YrelayError('invalid-setting', 'Several Redis URLs need a Cluster or the name of a Sentinel group')
    }
    this.#logger = logger
    this.router = cluster
      ? new ClusterRouter([first, ...others].map(nodeOptions), this, logger)
      : singleRouter(
          new RedisNode(
            sentinelName ? sentinelOptions([first, ...others], sentinelName) : nodeOptions(first),
            this,
            logger,
          ),
        )
  }

  subscribe(channel: string, listener: (notice: Notice) => void): Subscription {
    this.#listeners.add(channel, listener)
    return {
      // Subscribing twice does no harm, and the reply comes behind every message that was published before it.
      confirm: () => this.#update(channel),
      close: () => {
        if (this.#listeners.remove(channel, listener)) this.#update(channel).catch(this.#reportLoss)
      },
    }
  }

  onMessage(channel: string, message: Buffer): void {
    const notice = decodeNotice(message)
    if (notice) this.#listeners.notify(channel, notice)
  }

  onReconnected(node: RedisNode): void {
    this.#interrupt((shard) => this.router.holds(node, shard))
  }

  onMoved(shards: Set<number>): void {
    this.#interrupt((shard) => shards.has(shard))
  }

  #interrupt(isAffected: (shard: number) => boolean): void {
    for (const channel of this.#listeners.channels()) {
      if (!isAffected(shardInKey(channel))) continue
      this.#update(channel).catch(this.#reportLoss)
      this.#listeners.notify(channel, { type: 'interrupted' })
    }
  }

  /** Subscribes or unsubscribes, by whether the channel has listeners. */
  #update(channel: string): Promise<void> {
    return this.router.send(shardInKey(channel), (node) =>
      node.setSubscription(channel, this.router.isCluster, () => this.#listeners.has(channel)),
    )
  }

  /** Nothing more is needed: a listener confirms its subscription after an interruption, and a new connection has none. */
  readonly #reportLoss = (error: unknown): void => {
    this.#logger.debug({ cause: explain(error) }, 'A subscription could not be changed')
  }
}
