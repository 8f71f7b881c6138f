import { inject } from 'vitest'
import { Mirror } from '../../cli/mirror/mirror.ts'
import { Source } from '../../cli/mirror/source.ts'
import { openBackends } from '../../shared/backends.ts'
import { STORES, watched } from '../support/stores.js'
import { until } from '../support/until.js'

/** A deployment of its own, with a server and a worker, under a prefix of the cluster's Redis. */
export async function deploy(cluster, name, { auth, ...options } = {}) {
  const backend = await STORES.Postgres({ services: inject('services') })
  const [log, store] = [cluster.openLog({ prefix: name }), watched(backend.open())]
  cluster.onStop(() => store.close())
  const parts = { log, store, logger: cluster.logger, ...options }
  const backends = openBackends(parts, 0)
  cluster.onStop(() => backends.work.close())
  cluster.worker(parts)
  return {
    ...parts,
    backends,
    server: await cluster.server({ ...parts, auth }),
    documents: cluster.documents(parts),
    settings: { REDIS_PREFIX: name, ...backend.settings },
    untilSaved: () => until(async () => (await log.backlog()).rooms === 0, { interval: 20 }),
  }
}

/** Runs a mirror in this process. */
export function startMirror(cluster, from, to, { prefix = '', readToken = () => undefined, ...options } = {}) {
  const stopping = new AbortController()
  const stop = stopping.signal
  const source = new Source({ url: from.server.url, prefix, readToken, longestAnswer: 2 ** 30, stop })
  const mirror = new Mirror(to.backends, source, { prefix, stop, ...options })
  const ended = mirror.run()
  cluster.onStop(() => (stopping.abort(), Promise.allSettled([ended])))
  return Object.assign(mirror, { source, ended })
}

export async function mirrorOnce(cluster, from, to, options) {
  await from.untilSaved()
  const mirror = startMirror(cluster, from, to, { once: true, ...options })
  await mirror.ended
  return mirror
}

/** All that a mirror is to copy of these rooms. */
export async function contentsOf({ documents, backends }, rooms) {
  const each = (items, read) => Promise.all(items.map(read))
  return each(rooms, async (room) => {
    const { generation, isDeleted } = await backends.segments.list(room)
    return {
      room,
      generation,
      isDeleted,
      json: await documents.getJson(room),
      stateVector: await documents.stateVector(room).then((bytes) => bytes && Buffer.from(bytes).toString('hex')),
      authors: await documents.authors(room),
      meta: await each(await documents.listMeta(room), async (key) => [key, await documents.getMeta(room, key)]),
      versions: await each(await documents.listVersions(room), async (version) => ({
        ...version,
        json: await documents.getVersionJson(room, version.id),
      })),
    }
  })
}
