import { explain } from '../../errors.ts'
import type { Logger } from '../../logger.ts'
import { Listeners } from '../listeners.ts'
import type { Notice, Subscription } from '../log.ts'
import { readAddress, type RedisAddress } from './address.ts'
import { Channels } from './channels.ts'
import { ClusterRouter } from './cluster.ts'
import { KeyCheck } from './key-check.ts'
import { shardInKey } from './keys.ts'
import { LookTimer } from './look-timer.ts'
import { RedisNode, type NodeListener } from './node.ts'
import { singleRouter, type Router } from './router.ts'

type Listener = (notice: Notice) => void

/** A process's way to Redis, be that one server, Sentinel or a Cluster, with all of its subscriptions. */
export class RedisServers implements NodeListener {
  readonly router: Router
  readonly channels: Channels
  readonly keyCheck: KeyCheck
  readonly lookTimer = new LookTimer()
  /** The streams whose last entry was heard to be small, so that an append may load it. */
  readonly endInSmallEntry = new Set<string>()
  readonly #listeners = new Listeners()
  readonly #logger: Logger
  readonly #heartbeats: string | undefined
  #hintListeners = 0

  /** `heartbeats` is the stream whose name those of servers are sent under. */
  constructor(address: RedisAddress, logger: Logger, heartbeats?: string) {
    const { servers, database } = readAddress(address)
    this.#logger = logger
    this.#heartbeats = heartbeats
    this.channels = new Channels(database)
    this.router = address.cluster
      ? new ClusterRouter(servers, this, logger)
      : singleRouter(new RedisNode(servers[0], this, logger))
    this.keyCheck = new KeyCheck(this.router)
  }

  hasListeners(): boolean {
    return this.#listeners.size > this.#hintListeners
  }

  /** `onUnused` is called if this subscription is the stream's last to be closed. */
  subscribe(stream: string, listener: Listener, onUnused?: () => void): Subscription {
    this.#listeners.add(stream, listener)
    return {
      // Subscribing twice does no harm, and the reply comes behind every message that was published before it.
      confirm: () => this.#update(stream),
      close: () => {
        if (!this.#listeners.remove(stream, listener)) return
        onUnused?.()
        this.endInSmallEntry.delete(stream)
        this.#update(stream).catch(this.#reportLoss)
      },
    }
  }

  /** Subscribes for the life of the process. A hint may be missed, so this is no reason for frequent pings. */
  listenForHints(stream: string, listener: Listener): void {
    this.#hintListeners++
    this.subscribe(stream, listener).confirm().catch(this.#reportLoss)
  }

  onMessage(channel: string, message: Buffer): void {
    const stream = this.channels.streamOf(channel)
    const notice = this.channels.decode(message, stream === channel)
    if (!notice || !this.#listeners.has(stream)) return
    if (notice.type === 'entry') this.endInSmallEntry[notice.payload ? 'add' : 'delete'](stream)
    this.#listeners.notify(stream, notice)
  }

  onReconnected(node: RedisNode): void {
    this.#interrupt((shard) => this.router.holds(node, shard))
  }

  onMoved(shards: Set<number>): void {
    this.#interrupt((shard) => shards.has(shard))
  }

  #interrupt(isAffected: (shard: number) => boolean): void {
    this.endInSmallEntry.clear()
    for (const stream of this.#listeners.channels()) {
      if (!isAffected(shardInKey(stream))) continue
      this.#update(stream).catch(this.#reportLoss)
      this.#listeners.notify(stream, { type: 'interrupted' })
    }
  }

  /** Subscribes or unsubscribes, by whether the stream has listeners. */
  async #update(stream: string): Promise<void> {
    const isWanted = (): boolean => this.#listeners.has(stream)
    if (stream === this.#heartbeats) this.channels.onHeartbeats(false)
    await this.router.send(shardInKey(stream), (node) =>
      Promise.all(
        this.channels
          .toListenTo(stream)
          .map((channel) => node.setSubscription(channel, this.router.isCluster, isWanted)),
      ),
    )
    if (stream === this.#heartbeats) this.channels.onHeartbeats(isWanted())
  }

  /** Nothing more is needed: a listener confirms its subscription after an interruption, and a new connection has none. */
  readonly #reportLoss = (error: unknown): void => {
    this.#logger.debug({ cause: explain(error) }, 'A subscription could not be changed')
  }
}
