import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect } from 'vitest'
import { RedisKeys } from '../../shared/log/redis/keys.ts'
import { updateWith } from '../support/documents.js'
import { freePort } from '../support/services/child.js'
import { linkTo } from '../support/services/link.js'
import { startRedisCluster, startSentinel } from '../support/services/redis-groups.js'
import { startRedis } from '../support/services/redis.js'
import { test } from '../support/test.js'
import { keepTyping } from '../support/typing.js'
import { until } from '../support/until.js'

const STREAM = new RedisKeys('y', '').stream('room')

/** Two servers, a worker, and a client of each protocol who types all the while. */
async function typeThrough(cluster, options, disturb) {
  cluster.worker({ log: cluster.openLog(options), saveDelay: 300, lease: 1000 })
  const servers = await Promise.all([0, 1].map(() => cluster.server({ log: cluster.openLog(options) })))
  const clients = await Promise.all(
    ['y-websocket 3', 'Hocuspocus 4'].map((provider, index) => cluster.join(servers[index], 'room', { provider })),
  )
  const typing = keepTyping(cluster, clients)
  await typing.untilFlowing()
  await disturb()
  await typing.untilFlowing()
  await cluster.untilStored(await typing.stop())
  expect(clients.flatMap(({ closes }) => closes)).toEqual([])
}

test('Sentinel fails over during typing', async ({ cluster }) => {
  const { master, options } = await startSentinel(cluster)
  await typeThrough(cluster, options, () => master.kill())
})

test('a server that only reads leaves a master that has become a replica', async ({ cluster }) => {
  // As with a hosted Redis, the address moves to the new master and the old connections stay open.
  const next = await startRedis()
  cluster.onStop(next.stop)
  const address = await linkTo(cluster, cluster.redis.port)
  const server = await cluster.server({ log: cluster.openLog({ url: `redis://127.0.0.1:${address.port}` }) })
  const stayer = await cluster.join(server)
  await cluster.redis.call('REPLICAOF', '127.0.0.1', await freePort())
  address.targetPort = next.port

  const documents = cluster.documents({ log: cluster.openLog({ url: next.url }) })
  await documents.apply('room', updateWith('safe'))
  expect((await cluster.join(server)).syncs).toEqual(['safe'])
  await documents.edit('room', (doc) => doc.getText('text').insert(4, ' and live'))
  await stayer.untilText('safe and live')
})

test('a shard of a Cluster fails over during typing', async ({ cluster }) => {
  const group = await startRedisCluster(cluster)
  await group.addReplica(group.masterOf(STREAM))
  await typeThrough(cluster, group.options, () => group.masterOf(STREAM).kill())
})

test('a slot is moved, and moved back, during typing', async ({ cluster }) => {
  const group = await startRedisCluster(cluster)
  const from = group.masterOf(STREAM)
  const to = group.masters.find((master) => master !== from)
  await typeThrough(cluster, group.options, async () => {
    await group.moveSlot(STREAM, from, to, () => sleep(50))
    await group.moveSlot(STREAM, to, from, () => sleep(50))
  })
  expect(JSON.stringify(cluster.lines.filter(({ level }) => level !== 'debug'))).not.toMatch(
    /MOVED|ASK|TRYAGAIN|CROSSSLOT/,
  )
})

test('a subscription that is sent to where its slot has just been follows it', async ({ cluster }) => {
  const group = await startRedisCluster(cluster)
  const from = group.masterOf(STREAM)
  const log = cluster.openLog(group.options)
  await log.ping()
  const to = group.masters.find((master) => master !== from)
  await group.moveSlot(STREAM, from, to)

  const notices = []
  await log.subscribe('room', (notice) => notices.push(notice)).confirm()
  const position = await log.append('room', Buffer.from('edit'))
  await until(() => notices.some((notice) => notice.position === position))
})

test('the command works on a Cluster, and says so when one is taken for a single server', async ({ cluster }) => {
  const { options } = await startRedisCluster(cluster)
  const settings = { REDIS: options.url.join(), REDIS_CLUSTER: 'true' }
  const server = await cluster.spawn(undefined, settings)
  for (const room of ['a', 'b', 'c', 'd', 'e', 'f']) {
    ;(await cluster.join(server, room)).type(room)
    await cluster.untilStored(room, room)
  }
  const { code, stdout } = await cluster.run(['check'], { REDIS: options.url[0] })
  expect([code, stdout]).toEqual([1, expect.stringMatching(/REDIS_CLUSTER/)])
})

test('a Sentinel that wants a password is given that of the URL', async ({ cluster }) => {
  const { master, options } = await startSentinel(cluster, { password: 'hunter2' })
  await master.call('ACL', 'SETUSER', 'default', '>hunter2')
  const { code, stdout } = await cluster.run(['check'], { REDIS: options.url.join(), REDIS_SENTINEL_NAME: 'main' })
  expect([code, stdout]).toEqual([0, expect.not.stringContaining('hunter2')])
})

test('TLS and an ACL user that has only yrelay’s keys are enough', async ({ cluster }) => {
  const [key, certificate, port] = [
    join(cluster.folder, 'key.pem'),
    join(cluster.folder, 'certificate.pem'),
    await freePort(),
  ]
  const subject = ['-subj', '/CN=redis', '-addext', 'subjectAltName=IP:127.0.0.1']
  execFileSync(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', certificate, ...subject],
    { stdio: 'ignore' },
  )
  const redis = await startRedis({
    'tls-port': port,
    'tls-key-file': key,
    'tls-cert-file': certificate,
    'tls-auth-clients': 'no',
  })
  cluster.onStop(redis.stop)
  await redis.call(
    'ACL',
    'SETUSER',
    'yrelay',
    'on',
    '>p@ss/word',
    '~y:yrelay:*',
    'resetchannels',
    '&y:yrelay:*',
    '+@all',
    '-@dangerous',
    '+info',
  )

  const settings = { REDIS: `rediss://yrelay:p%40ss%2Fword@127.0.0.1:${port}` }
  expect((await cluster.run(['check'], settings)).stdout).toMatch(/FAILED .*self-signed certificate/)
  const server = await cluster.spawn(undefined, { ...settings, NODE_EXTRA_CA_CERTS: certificate })
  ;(await cluster.join(server)).type('private')
  await cluster.untilStored('private')
  expect(await redis.call('ACL', 'LOG')).toEqual([])
})

test('settings that can lose edits are warned of, at the start and by check', async ({ cluster }) => {
  await cluster.redis.call('CONFIG', 'SET', 'maxmemory-policy', 'allkeys-lru')
  const worker = await cluster.spawn('worker')
  await worker.untilPrinted(/Ready/)
  for (const output of [worker.output, (await cluster.run(['check'])).stdout]) {
    expect(output).toMatch(/maxmemory-policy is allkeys-lru[^]*appendonly yes/)
  }
  await cluster.redis.call('CONFIG', 'SET', 'maxmemory-policy', 'noeviction')
  await cluster.redis.call('CONFIG', 'SET', 'appendonly', 'yes')
  expect((await cluster.run(['check'])).stdout).not.toMatch(/warning +Redis/)
})
