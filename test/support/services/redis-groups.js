import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import calculateSlot from 'cluster-key-slot'
import { until } from '../until.js'
import { Child, freePort } from './child.js'
import { startRedis } from './redis.js'

const QUICK_REPLICATION = { 'repl-diskless-sync-delay': 0 }

async function start(cluster, settings) {
  const redis = await startRedis({ ...QUICK_REPLICATION, ...settings })
  cluster.onStop(redis.stop)
  return redis
}

export const untilReplicating = (replica) =>
  until(async () => (await replica.call('INFO', 'replication')).includes('master_link_status:up'), { interval: 50 })

/** A master, its replica and one Sentinel, which asks for `password` if there is one. */
export async function startSentinel(cluster, { password } = {}) {
  const master = await start(cluster)
  const replica = await start(cluster, { replicaof: ['127.0.0.1', master.port] })
  await untilReplicating(replica)

  const port = await freePort()
  const file = join(cluster.folder, `sentinel-${port}.conf`)
  const lines = [
    `port ${port}`,
    'bind 127.0.0.1',
    `sentinel monitor main 127.0.0.1 ${master.port} 1`,
    'sentinel down-after-milliseconds main 1000',
  ]
  writeFileSync(
    file,
    [...lines, 'sentinel failover-timeout main 3000', password ? `requirepass ${password}` : ''].join('\n'),
  )
  const sentinel = new Child('redis-server', [file, '--sentinel'])
  cluster.onStop(() => sentinel.stop())
  await sentinel.untilPrinted(/\+slave/)
  // The first address is dead, as one of several may be.
  const urls = [1, port].map((each) => `redis://${password ? `:${password}@` : ''}127.0.0.1:${each}`)
  return { master, replica, options: { url: urls, sentinelName: 'main' } }
}

/** Three masters, each with a third of the slots. */
export async function startRedisCluster(cluster) {
  const newNode = () => start(cluster, { 'cluster-enabled': 'yes', 'cluster-node-timeout': 1500 })
  const masters = await Promise.all([newNode(), newNode(), newNode()])
  const nodes = [...masters]
  for (const [index, node] of masters.entries()) {
    await node.call('CLUSTER', 'ADDSLOTSRANGE', index * 5462, Math.min(index * 5462 + 5461, 16383))
    await node.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1)
  }
  for (const node of masters.slice(1)) await node.call('CLUSTER', 'MEET', '127.0.0.1', masters[0].port)
  const untilAll = (holds) => Promise.all(nodes.map((node) => until(() => holds(node), { interval: 50 })))
  await untilAll(async (node) => (await node.call('CLUSTER', 'INFO')).includes('cluster_state:ok'))
  const idOf = (node) => node.call('CLUSTER', 'MYID')

  return {
    masters,
    options: { url: masters.slice(0, 2).map(({ url }) => url), cluster: true },

    /** Where a key is at the start. */
    masterOf: (key) => masters[Math.floor(calculateSlot(key) / 5462)],

    async addReplica(master) {
      const [replica, id] = [await newNode(), await idOf(master)]
      await replica.call('CLUSTER', 'MEET', '127.0.0.1', master.port)
      await until(async () => (await replica.call('CLUSTER', 'NODES')).includes(id), { interval: 50 })
      await replica.call('CLUSTER', 'REPLICATE', id)
      await untilReplicating(replica)
      nodes.push(replica)
      await untilAll(async (node) => (await node.call('CLUSTER', 'NODES')).includes(`slave ${id}`))
      return replica
    },

    /** One key at a time, with `between` called while the slot is split. */
    async moveSlot(key, from, to, between) {
      const slot = calculateSlot(key)
      await to.call('CLUSTER', 'SETSLOT', slot, 'IMPORTING', await idOf(from))
      await from.call('CLUSTER', 'SETSLOT', slot, 'MIGRATING', await idOf(to))
      for (let keys; (keys = await from.call('CLUSTER', 'GETKEYSINSLOT', slot, 1)).length > 0; await between()) {
        await from.call('MIGRATE', '127.0.0.1', to.port, keys[0], 0, 5000)
      }
      for (const node of new Set([to, from, ...masters]))
        await node.call('CLUSTER', 'SETSLOT', slot, 'NODE', await idOf(to))
    },
  }
}
