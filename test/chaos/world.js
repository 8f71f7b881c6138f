import { Link } from '../support/services/link.js'
import { temporaryFolder } from '../support/services/child.js'
import { untilReplicating } from '../support/services/redis-groups.js'
import { startRedis } from '../support/services/redis.js'
import { STORES } from '../support/stores.js'
import { spawnYrelay, untilListening } from '../support/yrelay.js'

const SERVERS = 3
const WORKERS = 2
const REDIS = { appendonly: 'yes', 'repl-diskless-sync-delay': 0 }
const PACE = { REDIS_TASK_DEBOUNCE: 200, REDIS_MIN_MESSAGE_LIFETIME: 300, WORKER_LEASE: 1000 }

/** A server or a worker, with links of its own to Redis and to the store, and for a server one from its clients. */
class Process {
  constructor(world, role, links) {
    Object.assign(this, { world, role, links })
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
      REDIS: `redis://127.0.0.1:${links.redis.port}`,
      PORT: 0,
    }
    this.child = spawnYrelay([role], settings, { cwd: world.folder.path, nodeFlags: world.nodeFlags })
    world.children.push(this.child)
    if (role === 'server') links.clients.targetPort = (await untilListening(this.child)).port
  }
}

/** The deployment under test. Redis has one address and a replica behind it, as hosted ones do. */
export class World {
  folder = temporaryFolder()
  /** Every process that was ever started. */
  children = []
  processes = []

  static async start({ services, store, nodeFlags }) {
    const world = Object.assign(new World(), { nodeFlags })
    world.backend = await STORES[store]({ services })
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
    await Promise.all([this.redis.stop(), this.replica.stop()])
    this.folder.remove()
  }
}
