import * as Y from 'yjs'
import { createServer, createWorker, openDocuments, redisLog } from '../../index.ts'
import { Segments } from '../../shared/segments/segments.ts'
import { encode } from '../../shared/update/index.ts'
import { Client } from './clients.js'
import { temporaryFolder } from './services/child.js'
import { startRedis } from './services/redis.js'
import { STORES, watched } from './stores.js'
import { until } from './until.js'
import { Y_SWEET_SECRET } from './y-sweet.js'
import { runYrelay, spawnYrelay, untilListening } from './yrelay.js'

const QUICK = { saveDelay: 50, keepSavedFor: 100 }

/**
 * A Redis, a store, and whatever a test starts on them, all stopped when it ends.
 * Servers and workers run in this process, where their calls can be watched, or else as the real command.
 */
export class Cluster {
  /** What was logged in this process. */
  lines = []
  logger = Object.fromEntries(
    ['debug', 'info', 'warn', 'error'].map((level) => [
      level,
      (fields, message) => this.lines.push({ level, message, ...fields }),
    ]),
  )
  #stops = []

  /** `store` is a name in STORES, or a function like those there. */
  static async start({ services, store = 'Postgres', redis: redisSettings, provider }) {
    const cluster = new Cluster()
    const folder = temporaryFolder()
    cluster.onStop(folder.remove)
    cluster.folder = folder.path
    cluster.provider = provider
    cluster.redis = await startRedis(redisSettings)
    cluster.onStop(cluster.redis.stop)
    cluster.backend = await (STORES[store] ?? store)({ services, folder: folder.path })
    cluster.store = cluster.openStore()
    cluster.segments = new Segments(cluster.store)
    return cluster
  }

  get settings() {
    return { REDIS: this.redis.url, ...this.backend.settings }
  }

  onStop(stop) {
    this.#stops.push(stop)
  }

  async stop() {
    for (const stop of this.#stops.splice(0).reverse()) await stop()
  }

  openStore() {
    const store = this.backend.open()
    this.onStop(() => store.close())
    return watched(store)
  }

  openLog(options) {
    const log = redisLog({ url: this.redis.url, logger: this.logger, ...options })
    this.onStop(() => log.close())
    return watched(log)
  }

  async server({ log = this.openLog(), store = this.openStore(), ...options } = {}) {
    const defaults = { port: 0, host: '127.0.0.1', logger: this.logger, ySweet: { secret: Y_SWEET_SECRET } }
    const server = await createServer({ log, store, ...defaults, ...options })
    this.onStop(server.close)
    return { ...server, log, store, url: `ws://127.0.0.1:${server.port}`, http: `http://127.0.0.1:${server.port}` }
  }

  async servers(count, options) {
    return Promise.all(Array.from({ length: count }, () => this.server(options)))
  }

  worker({ log = this.openLog(), store = this.openStore(), ...options } = {}) {
    const worker = createWorker({ log, store, logger: this.logger, ...QUICK, ...options })
    this.onStop(worker.close)
    return { ...worker, log, store }
  }

  documents({ log = this.openLog(), store = this.openStore(), ...options } = {}) {
    const documents = openDocuments({ log, store, logger: this.logger, ...options })
    this.onStop(() => documents.close())
    return documents
  }

  /** The kinds of a room's segments, in order. */
  async kinds(room = 'room') {
    return (await this.segments.list(room)).segments.map(({ kind }) => kind)
  }

  /** `role` is `server`, `worker`, or nothing for both. */
  async spawn(role, settings = {}, options = {}) {
    const quick = { REDIS_TASK_DEBOUNCE: QUICK.saveDelay, REDIS_MIN_MESSAGE_LIFETIME: QUICK.keepSavedFor }
    const all = { ...this.settings, PORT: 0, HOST: '127.0.0.1', ...quick, ...settings }
    const child = spawnYrelay(role ? [role] : [], all, { cwd: this.folder, ...options })
    this.onStop(() => child.stop())
    return role === 'worker' ? child : untilListening(child)
  }

  run(args, settings = {}, options = {}) {
    return runYrelay(args, { ...this.settings, ...settings }, { cwd: this.folder, ...options })
  }

  client(server, room = 'room', options = {}) {
    const client = new Client(server, room, { provider: this.provider, ...options })
    this.onStop(() => client.destroy())
    return client
  }

  join(server, room, options) {
    return this.client(server, room, options).untilSynced()
  }

  /** What a fresh client on a fresh server holds at the moment that it is synced. */
  async newcomerReads(room = 'room') {
    const server = await this.server()
    const client = await this.join(server, room)
    client.destroy()
    await server.close()
    return client.syncs[0]
  }

  /** The document in the store alone. */
  async stored(room = 'room') {
    const doc = new Y.Doc()
    const { updates } = await this.segments.load(room)
    doc.transact(() => updates.forEach((update) => Y.applyUpdate(doc, encode(update))))
    return doc
  }

  untilStored(text, room) {
    return until(async () => (await this.stored(room)).getText('text').toString() === text, { interval: 20 })
  }

  /** Stores a document as a fold would have. */
  seed(room, update) {
    return this.segments.add(room, { generation: 1, kind: 'base', update })
  }

  /** Until everything is saved and folded, and nothing is left in Redis. */
  untilDrained(options) {
    return until(async () => (await this.redis.call('DBSIZE')) === 0, { interval: 20, ...options })
  }

  untilLogged(pattern) {
    return until(() => this.lines.find(({ message, cause }) => pattern.test(`${message}: ${cause}`)))
  }
}
