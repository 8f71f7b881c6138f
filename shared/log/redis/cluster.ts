import { setTimeout as sleep } from 'node:timers/promises'
import calculateSlot from 'cluster-key-slot'
import type { RedisOptions } from 'ioredis'
import { Batcher } from '../../async/batcher.ts'
import { explain } from '../../errors.ts'
import type { Logger } from '../../logger.ts'
import { SHARDS } from './keys.ts'
import { RedisNode, type NodeListener } from './node.ts'
import type { Router } from './router.ts'
import { identityInCluster } from './tls.ts'

const REFRESH_INTERVAL = 1000
/** While nobody listens and nothing fails. */
const IDLE_INTERVALS = 5
/** A script whose keys are on two servers, while their slot is being moved, can only wait for the move to end. */
const REDIRECT = /^(MOVED|ASK|TRYAGAIN)\b/
const MOST_REDIRECTS = 100
const REDIRECT_DELAY = 100

/** `details` are names and values in turn. */
type Master = [host: string | null, port: number, id?: string, details?: string[]]
type SlotRange = [first: number, last: number, master: Master]

interface ClusterListener extends NodeListener {
  onMoved(shards: Set<number>): void
}

/**
 * Follows the shards around a Redis Cluster.
 * ioredis's own Cluster client renews lost subscriptions without a word, and a room has to know when it missed something.
 */
export class ClusterRouter implements Router {
  readonly isCluster = true
  readonly #seeds: RedisOptions[]
  readonly #listener: ClusterListener
  readonly #logger: Logger
  readonly #known = new Map<string, { options: RedisOptions; node: RedisNode }>()
  readonly #refreshes = new Batcher<void>(() => this.#refresh())
  #byShard: RedisNode[] = []
  #timer: NodeJS.Timeout | undefined
  #intervalsLeft = 0
  #isClosed = false

  constructor(seeds: RedisOptions[], listener: ClusterListener, logger: Logger) {
    this.#seeds = seeds
    this.#listener = listener
    this.#logger = logger
  }

  async send<T>(shard: number, work: (node: RedisNode) => Promise<T>): Promise<T> {
    if (this.#byShard.length === 0) await this.#refreshes.add()
    for (let redirects = 0; ; redirects++) {
      try {
        return await work(this.#byShard[shard]!)
      } catch (error) {
        this.#intervalsLeft = 0
        const isRedirect = error instanceof Error && error.cause instanceof Error && REDIRECT.test(error.cause.message)
        if (!isRedirect || redirects === MOST_REDIRECTS) throw error
        if (redirects > 0) await sleep(REDIRECT_DELAY)
        await this.#refreshes.add()
      }
    }
  }

  holds(node: RedisNode, shard: number): boolean {
    return this.#byShard[shard] === node
  }

  async nodes(): Promise<RedisNode[]> {
    if (this.#byShard.length === 0) await this.#refreshes.add()
    return [...new Set(this.#byShard)]
  }

  async close(): Promise<void> {
    this.#isClosed = true
    clearInterval(this.#timer)
    await Promise.all(Array.from(this.#known.values(), ({ node }) => node.close()))
  }

  async #refresh(): Promise<void> {
    const { ranges, asked } = await this.#askForSlots()
    if (this.#isClosed) throw new Error('The Redis connection is closed')
    const before = this.#byShard
    this.#byShard = Array.from({ length: SHARDS }, (_, shard) => {
      const slot = calculateSlot(String(shard))
      const master = ranges.find(([first, last]) => first <= slot && slot <= last)?.[2]
      if (!master) throw new Error(`No server of the Redis Cluster holds slot ${slot}`)
      return this.#nodeAt(this.#optionsFor(master, asked))
    })
    const moved = new Set(before.flatMap((node, shard) => (node === this.#byShard[shard] ? [] : shard)))
    if (moved.size > 0) this.#listener.onMoved(moved)

    // A server that has failed redirects nobody.
    this.#intervalsLeft = IDLE_INTERVALS
    this.#timer ??= setInterval(() => {
      if (--this.#intervalsLeft > 0 && !this.#listener.hasListeners()) return
      this.#refreshes
        .add()
        .catch((error: unknown) => this.#logger.debug({ cause: explain(error) }, 'No map of the Cluster'))
    }, REFRESH_INTERVAL).unref()
    for (const [address, { node }] of this.#known) {
      if (this.#byShard.includes(node)) continue
      this.#known.delete(address)
      await node.close()
    }
  }

  async #askForSlots(): Promise<{ ranges: SlotRange[]; asked: RedisOptions }> {
    let problem: unknown
    for (const asked of [...Array.from(this.#known.values(), ({ options }) => options), ...this.#seeds]) {
      try {
        if (this.#isClosed) throw new Error('The Redis connection is closed')
        const ranges = await this.#nodeAt(asked).commands.send((redis) => redis.cluster('SLOTS'))
        return { ranges: ranges as unknown as SlotRange[], asked }
      } catch (error) {
        problem = error
      }
    }
    throw problem
  }

  #optionsFor([endpoint, port, , details = []]: Master, asked: RedisOptions): RedisOptions {
    const host = endpoint || asked.host!
    const announced = details.find((_, index) => index % 2 === 1 && details[index - 1] === 'hostname')
    const seeds = this.#seeds.map((seed) => seed.host!)
    return { ...asked, host, port, tls: asked.tls && { ...asked.tls, ...identityInCluster(host, announced, seeds) } }
  }

  #nodeAt(options: RedisOptions): RedisNode {
    const address = `${options.host}:${options.port} ${options.tls?.servername}`
    const known = this.#known.get(address) ?? { options, node: new RedisNode(options, this.#listener, this.#logger) }
    this.#known.set(address, known)
    return known.node
  }
}
