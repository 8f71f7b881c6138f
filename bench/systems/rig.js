import { execFile } from 'node:child_process'
import { generateKeyPairSync } from 'node:crypto'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import jwt from 'jsonwebtoken'
import { redisLog } from '../../dist/index.js'
import { encodeEntry } from '../../dist/shared/log/entry.js'
import { Segments } from '../../dist/shared/segments/segments.js'
import { scan } from '../../dist/shared/update/index.js'
import { buildRelease } from '../../test/release/build.js'
import { Child, temporaryFolder } from '../../test/support/services/child.js'
import { dropSchemas, emptySchema, query, startPostgres } from '../../test/support/services/postgres.js'
import { startRedis } from '../../test/support/services/redis.js'
import { startS3 } from '../../test/support/services/s3.js'
import { STORES } from '../../test/support/stores.js'
import { spawnYrelay, untilListening } from '../../test/support/yrelay.js'
import { Typist14 } from '../load/authors.js'
import { cpuOf } from './processes.js'

const here = (file) => fileURLToPath(new URL(file, import.meta.url))
export const NODE = here('../peer/node_modules/node/bin/node')

/** What lasts for a whole benchmark. */
export async function startServices({ withS3, withRelease }) {
  const keys = generateKeyPairSync('ec', { namedCurve: 'P-384' })
  const callback = await untilListening(new Child(NODE, [here('callback.js')]))
  const postgres = await startPostgres()
  const s3 = withS3 ? await startS3() : undefined
  const folder = temporaryFolder()
  const release = withRelease ? await buildRelease(folder.path) : undefined
  let users = 0
  return {
    postgres,
    s3,
    release,
    auth: {
      AUTH_PUBLIC_KEY: JSON.stringify(keys.publicKey.export({ format: 'jwk' })),
      AUTH_PERM_CALLBACK: callback.http,
    },
    newToken: () => jwt.sign({ yuserid: `user-${users++}` }, keys.privateKey, { algorithm: 'ES384', expiresIn: '1d' }),
    stop: () => Promise.all([callback.stop(), postgres.stop(), s3?.stop(), folder.remove()]),
  }
}

/** One system on empty storage, for one run of one workload. */
class Rig {
  servers = []
  workers = []
  stops = []

  constructor(services, { profile }) {
    this.services = services
    this.profile = profile
    this.nodeFlags = [
      '--expose-gc',
      '--import',
      here('probe.js'),
      ...(profile ? ['--cpu-prof', `--cpu-prof-dir=${profile}`] : []),
    ]
  }

  /** Where `count` people would connect, each with a token of their own. */
  endpoints(count) {
    const { servers, protocol, services } = this
    return Array.from({ length: count }, (_, index) => ({
      url: servers[index % servers.length].url,
      urls: servers.map(({ url }) => url),
      protocol,
      token: services.newToken(),
    }))
  }

  /** Starts counting CPU. The function that it returns gives the milliseconds since, in all and by part. */
  countCpu() {
    const parts = {
      servers: this.servers,
      workers: this.workers,
      redis: [this.redis?.child],
      store: this.storeProcesses ?? [],
    }
    const read = () =>
      Object.values(parts).map((children) => children.reduce((sum, child) => sum + (child ? cpuOf(child) : 0), 0))
    const before = read()
    return () => {
      const used = read().map((time, index) => time - before[index])
      return {
        total: used.reduce((a, b) => a + b),
        ...Object.fromEntries(Object.keys(parts).map((part, index) => [part, used[index]])),
      }
    }
  }

  async walPosition() {
    return Number(
      (await query(this.services.postgres.url, "SELECT pg_current_wal_insert_lsn() - '0/0' AS bytes"))[0].bytes,
    )
  }

  async startRedis() {
    this.redis = await startRedis({ appendonly: 'yes' })
    this.stops.push(this.redis.stop)
  }

  async startServers(count, start) {
    this.servers.push(...(await Promise.all(Array.from({ length: count }, () => untilListening(this.own(start()))))))
  }

  own(child) {
    this.stops.push(() => child.stop(this.profile ? 'SIGTERM' : 'SIGKILL'))
    return child
  }

  async stop() {
    for (const stop of this.stops.reverse()) await stop()
    // Left there, this run's tables would be vacuumed at the cost of a later run.
    const { url } = this.services.postgres
    await dropSchemas(url)
    await query(url, 'VACUUM ANALYZE')
  }
}

class Yrelay extends Rig {
  async prepare({ store = 'Postgres', protocol = 'y-websocket', isRelease = false, Author, settings }) {
    const { postgres, s3, auth } = this.services
    const folder = temporaryFolder()
    this.stops.push(folder.remove)
    this.folder = folder.path
    this.protocol = protocol
    this.Author = Author
    this.root = isRelease ? this.services.release : undefined
    this.isEmbedded = store === 'SQLite'
    if (!this.isEmbedded) await this.startRedis()
    const backend = await STORES[store]({
      services: { postgres: postgres.url, s3: s3?.url },
      folder: join(folder.path, 'data'),
    })
    this.store = backend.open()
    this.stops.push(() => this.store.close())
    this.segments = new Segments(this.store)
    this.storeProcesses = { Postgres: [postgres.child], S3: s3?.daemons }[store]
    this.settings = { ...backend.settings, ...auth, ...settings, REDIS: this.redis?.url, HOST: '127.0.0.1', PORT: 0 }
  }

  seed(room, update) {
    return this.segments.add(room, { generation: 1, kind: 'base', update })
  }

  /** Tells the workers of a room whose segments were put straight in the store. */
  async announce(room) {
    const log = redisLog({ url: this.redis.url })
    await log.append(room, encodeEntry('created', 1))
    await log.close()
  }

  async start({ servers = 1, worker = true, settings }) {
    await this.startServers(this.isEmbedded ? 1 : servers, () =>
      this.#spawn(this.isEmbedded ? [] : ['server'], settings),
    )
    await Promise.all(this.servers.map((server) => server.untilPrinted(/Ready/)))
    if (worker && !this.isEmbedded) await this.startWorker(settings)
  }

  async startWorker(settings) {
    this.workers.push(this.own(this.#spawn(['worker'], settings)))
    await this.workers.at(-1).untilPrinted(/Ready/)
    return this.workers.at(-1)
  }

  async stored(room) {
    return (await this.segments.load(room)).updates
  }

  #spawn(args, settings) {
    return spawnYrelay(
      args,
      { ...this.settings, ...settings },
      { cwd: this.folder, node: NODE, nodeFlags: this.nodeFlags, root: this.root },
    )
  }
}

class Hocuspocus extends Rig {
  protocol = 'hocuspocus'

  async prepare() {
    await this.startRedis()
    this.database = await emptySchema(this.services.postgres.url)
    this.storeProcesses = [this.services.postgres.child]
    await query(this.database, 'CREATE TABLE documents (name text PRIMARY KEY, data bytea NOT NULL)')
  }

  seed(room, update) {
    return query(this.database, 'INSERT INTO documents VALUES ($1, $2)', [room, update])
  }

  start({ servers = 1 }) {
    const env = { ...this.services.auth, REDIS: this.redis.url, POSTGRES: this.database }
    return this.startServers(
      servers,
      () => new Child(NODE, [...this.nodeFlags, here('../peer/hocuspocus.js')], { env }),
    )
  }

  async stored(room) {
    return (await query(this.database, 'SELECT data FROM documents WHERE name = $1', [room])).map(({ data }) =>
      scan(data),
    )
  }
}

class Floor extends Rig {
  protocol = 'y-websocket'

  prepare() {}

  start() {
    return this.startServers(1, () => new Child(NODE, [...this.nodeFlags, here('floor.js')]))
  }
}

class PlainYDoc extends Rig {
  prepare() {}

  async workOn(work, update) {
    const folder = temporaryFolder()
    this.stops.push(folder.remove)
    const file = join(folder.path, 'document')
    await writeFile(file, update)
    const { stdout } = await promisify(execFile)(NODE, ['--max-old-space-size=4096', here('y-doc.js'), work, file])
    return JSON.parse(stdout)
  }
}

export const SYSTEMS = {
  yrelay: { Rig: Yrelay },
  peer: { Rig: Hocuspocus },
  floor: { Rig: Floor },
  'y-doc': { Rig: PlainYDoc },
  'yrelay-hocuspocus': { Rig: Yrelay, protocol: 'hocuspocus' },
  'yrelay-yjs14': { Rig: Yrelay, Author: Typist14 },
  'yrelay-http': { Rig: Yrelay, protocol: 'http' },
  'yrelay-history': { Rig: Yrelay, settings: { HISTORY_KEEP: 'forever' } },
  'yrelay-release': { Rig: Yrelay, isRelease: true },
  'yrelay-s3': { Rig: Yrelay, store: 'S3' },
  'yrelay-embedded': { Rig: Yrelay, store: 'SQLite' },
}

export async function withRig(system, services, options, work) {
  const rig = new SYSTEMS[system].Rig(services, options)
  try {
    await rig.prepare(SYSTEMS[system])
    return await work(rig)
  } finally {
    await rig.stop()
  }
}
