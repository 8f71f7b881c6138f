import { redisLog } from 'yrelay'
import { Segments } from '../../dist/shared/segments/segments.js'
import { encode, merge } from '../../dist/shared/update/index.js'
import { tokenFor } from '../support/auth.js'
import { docOf } from '../support/documents.js'
import { Link } from '../support/services/link.js'
import { temporaryFolder } from '../support/services/child.js'
import { untilReplicating } from '../support/services/redis-groups.js'
import { startRedis } from '../support/services/redis.js'
import { STORES } from '../support/stores.js'
import { Y_SWEET_SECRET } from '../support/y-sweet.js'
import { spawnYrelay, untilListening } from '../support/yrelay.js'
import { eventually } from './eventually.js'
import { Webhook } from './webhook.js'

const SERVERS = 3
const WORKERS = 2
const REDIS = { appendonly: 'yes', 'repl-diskless-sync-delay': 0 }
const PACE = { REDIS_TASK_DEBOUNCE: 200, REDIS_MIN_MESSAGE_LIFETIME: 300, WORKER_LEASE: 1000 }

/** A server or a worker, with links of its own to Redis and to the store, and for a server one from its clients. */
class Process {
  constructor(world, role, links) {
    Object.assign(this, { world, role, links, root: world.root })
  }

  async start() {
    const { world, role, links } = this
    const { POSTGRES, S3_PORT } = world.backend.settings
    const store = POSTGRES
      ? { POSTGRES: POSTGRES.replace(/:\d+\//, `:${links.store.port}/`) }
      : S3_PORT && { S3_PORT: links.store.port }
    const settings = {
      ...world.backend.settings,
      ...store,
      ...PACE,
      ...world.settings,
      WEBHOOK_URL: world.webhook.url,
      REDIS: `redis://127.0.0.1:${links.redis.port}`,
      PORT: 0,
      Y_SWEET_SECRET,
    }
    this.child = spawnYrelay([role], settings, { cwd: world.folder.path, nodeFlags: world.nodeFlags, root: this.root })
    world.children.push(this.child)
    if (role === 'server') links.clients.targetPort = (await untilListening(this.child)).port
  }

  async stop(signal) {
    const code = await this.child.stop(signal)
    // A process that has only just been started has no handler yet, and nothing to lose.
    if (signal === 'SIGTERM' && code !== 0 && code !== signal)
      throw new Error(`Exit code ${code}:\n${this.child.output}`)
    this.child.wasStopped = true
  }
}

/** The deployment under test. Redis has one address and a replica behind it, as hosted ones do. */
export class World {
  folder = temporaryFolder()
  /** Every process that was ever started. */
  children = []
  processes = []
  #stops = []

  /** `root` names another build of yrelay to start with, and `settings` are given to every process. */
  static async start({ services, store, nodeFlags, root, settings }) {
    const world = Object.assign(new World(), { nodeFlags, root, settings })
    world.backend = await STORES[store]({ services })
    world.store = world.backend.open()
    world.onStop(() => world.store.close())
    world.webhook = await Webhook.start(world)
    world.redis = await startRedis(REDIS)
    await world.addReplica()

    const storePort = Number(new URL(services[store.toLowerCase()]).port)
    for (const role of [...Array(SERVERS).fill('server'), ...Array(WORKERS).fill('worker')]) {
      const links = { redis: await Link.to(world.redis.port), store: await Link.to(storePort) }
      if (role === 'server') links.clients = await Link.to(1)
      world.processes.push(new Process(world, role, links))
    }
    await Promise.all(world.processes.map((process) => process.start()))
    return world
  }

  get servers() {
    return this.processes.filter(({ role }) => role === 'server')
  }

  get workers() {
    return this.processes.filter(({ role }) => role === 'worker')
  }

  /** Gives nothing if the world has no auth. */
  tokenFor(user, access) {
    return this.settings?.AUTH_PUBLIC_KEY && tokenFor(access, { sub: user })
  }

  /** What a `Client` dials: each time, the server that `pickServer` gives. */
  balancer(pickServer, user = 'anyone') {
    return {
      token: this.tokenFor(user, 'rw'),
      get url() {
        return pickServer().links.clients.url
      },
    }
  }

  /** Calls a route of a room, and tries again for as long as the server is down or answers 503. Gives the JSON answer, if any. */
  async untilAnswered(pickServer, method, room, path, update) {
    const route = `/api/v1/docs/${encodeURIComponent(room)}${path}`
    const token = this.tokenFor('admin', 'admin')
    const headers = {
      accept: 'application/json',
      ...(token && { authorization: `Bearer ${token}` }),
      ...(update && { 'content-type': 'application/octet-stream' }),
    }
    let last
    const { ok, status, text } = await eventually(
      async () => {
        try {
          const response = await fetch(pickServer().child.http + route, { method, headers, body: update })
          last = { ok: response.ok, status: response.status, text: await response.text() }
          return last.status !== 503 && last
        } catch (error) {
          last = { text: String(error.cause ?? error) }
          return false
        }
      },
      () => `${method} ${route} was not answered: ${last.text}`,
    )
    if (!ok) throw new Error(`${method} ${route} was answered with ${status}: ${text}`)
    return text ? JSON.parse(text) : undefined
  }

  /** The document in the store alone. */
  async stored(room) {
    return docOf(encode(merge((await new Segments(this.store).load(room)).updates)))
  }

  /** Opens the log on the Redis that is the master now. */
  async withLog(use) {
    const log = redisLog({ url: this.redis.url })
    try {
      return await use(log)
    } finally {
      await log.close()
    }
  }

  onStop(stop) {
    this.#stops.push(stop)
  }

  async addReplica() {
    this.replica = await startRedis({ ...REDIS, replicaof: ['127.0.0.1', this.redis.port] })
    await untilReplicating(this.replica)
  }

  /** The replica is cut off `lag` first, so that the master's last writes are lost. */
  async failOver(lag) {
    const [old, next] = [this.redis, this.replica]
    await next.call('REPLICAOF', 'NO', 'ONE')
    // It must stay a master when it is restarted.
    next.args = next.args.slice(0, next.args.indexOf('--replicaof'))
    await lag()
    this.redis = next
    for (const { links } of this.processes) links.redis.targetPort = next.port
    await old.stop()
    await this.addReplica()
  }

  async stop() {
    await Promise.all(this.children.map((child) => child.stop()))
    for (const { links } of this.processes) for (const link of Object.values(links)) link.close()
    for (const stop of this.#stops.reverse()) await stop()
    await Promise.all([this.redis.stop(), this.replica.stop()])
    this.folder.remove()
  }
}
