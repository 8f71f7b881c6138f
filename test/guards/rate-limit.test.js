import { join } from 'node:path'
import { expect } from 'vitest'
import { WebSocket } from 'ws'
import { sqliteLog } from '../../index.ts'
import { inTurn, untilSaved } from '../polling/support.js'
import { apiOf } from '../support/api.js'
import { publicKey, startCallback, sign, tokenFor } from '../support/auth.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'
import { sdkFor } from '../support/y-sweet.js'
import { expectOneCount, statuses } from './support.js'

const test = testWith({ store: 'SQLite' })
const auth = { publicKey }
const as = (sub, claims) => tokenFor('admin', { sub, ...claims })
const from = (address) => ({ 'x-forwarded-for': address })

test('servers share one count for each user, under the documented ACL, and on the embedded log', async ({
  cluster,
}) => {
  const acl = ['on', '>secret', '~y:yrelay:*', 'resetchannels', '&y:yrelay:*', '+@all', '-@dangerous', '+info']
  await cluster.redis.call('ACL', 'SETUSER', 'yrelay', ...acl)
  await expectOneCount(cluster, () => cluster.openLog({ url: cluster.redis.url.replace('//', '//yrelay:secret@') }))
  expect(await cluster.redis.call('ACL', 'LOG')).toEqual([])
  const keys = await cluster.redis.call('KEYS', '*')
  expect(keys.length).toBeGreaterThan(0)
  for (const key of keys) expect(await cluster.redis.call('TTL', key)).toSatisfy((ttl) => ttl > 0 && ttl <= 60)

  const log = sqliteLog({ file: join(cluster.folder, 'log.sqlite') })
  cluster.onStop(() => log.close())
  await expectOneCount(cluster, () => log)
})

test('a 429 says when to come back, spares the callback and the probes, and passes', async ({ cluster }) => {
  const callback = await startCallback(cluster, { ann: 'rw' })
  const server = await cluster.server({ auth: callback.auth, rateLimit: 1, rateLimitWindow: 1500 })
  const token = sign({ sub: 'ann' })
  const ask = () => apiOf(server, token).get('/docs/room/meta', { origin: 'https://app.example' })
  let allowed = 0
  const { body, headers } = await until(async () => {
    const answer = await ask()
    return answer.status === 429 ? answer : void allowed++
  })
  expect(body.code).toBe('rate-limited')
  expect(headers.get('retry-after')).toMatch(/^[12]$/)
  expect(headers.get('access-control-expose-headers')).toContain('retry-after')
  expect(callback.asked).toHaveLength(allowed)
  for (const probe of ['healthz', 'readyz', 'servingz'])
    expect((await fetch(`${server.http}/${probe}`, { headers: { authorization: `Bearer ${token}` } })).status).toBe(200)
  await until(async () => (await ask()).status !== 429, { interval: 100 })
})

test('each protocol’s join counts once, and those who are in go on editing', async ({ cluster }) => {
  const server = await cluster.server({ auth, rateLimit: 2 })
  const sdk = (name) => sdkFor(server.url, as(name))
  await sdk('creator').createDoc('room')
  const clientToken = await sdk('minter').getClientToken('room', { userId: 'sweet' })
  const ways = {
    'at the upgrade': [{ token: as('yauth') }, 429],
    'after the upgrade': [{ params: { token: as('token') } }, 1013],
    hocuspocus: [{ provider: 'Hocuspocus 4', token: as('hocuspocus') }, 1013],
    polling: [{ provider: 'HTTP', token: as('polling') }, 429],
    'y-sweet': [{ provider: 'y-sweet', authEndpoint: async () => clientToken }, 429],
  }
  const clients = await Promise.all(
    Object.entries(ways).map(async ([way, [options, refusal]]) => {
      const [first, second] = [await cluster.join(server, 'room', options), await cluster.join(server, 'room', options)]
      expect(
        [first, second].flatMap(({ refusals, closes }) => [...refusals, ...closes]),
        way,
      ).toEqual([])
      const third = cluster.client(server, 'room', options)
      expect(await until(() => third.refusals[0] ?? third.closes[0]?.code), way).toBe(refusal)
      expect(third.syncs, way).toEqual([])
      third.destroy()
      return first
    }),
  )
  for (const client of clients) client.type('x')
  for (const client of clients) await client.untilText('xxxxx')

  const socket = new WebSocket(`${server.url}/room?yauth=${as('yauth')}`)
  const response = await new Promise((resolve) => socket.on('unexpected-response', (_, answer) => resolve(answer)))
  expect(Number(response.headers['retry-after'])).toBeGreaterThan(1)
})

test('a polling client whose user is over the limit goes on, also on servers that are new to it', async ({
  cluster,
}) => {
  const servers = await cluster.servers(3, { auth, rateLimit: 1 })
  const reachable = [servers[0]]
  const poller = await cluster.join(inTurn(reachable), 'room', { provider: 'HTTP', token: as('ann') })
  const other = await cluster.join(servers[1], 'room', { token: as('bob') })
  expect(await statuses(1, servers[2], as('ann'))).toEqual([429])
  reachable.push(...servers.slice(1))
  for (let round = 1; round <= 6; round++) {
    poller.type('a')
    await untilSaved(poller)
    await other.untilText('ab'.repeat(round).slice(0, -1))
    other.type('b')
    await poller.untilText('ab'.repeat(round))
  }
  expect(poller.refusals).toEqual([])

  // Made-up clients that never sync are bounded too.
  const post = (index) =>
    apiOf(servers[0], as('eve')).post('/docs/room/sync', Uint8Array.of(), { 'yrelay-client': `${index}`.repeat(16) })
  const answers = []
  for (let index = 0; index < 11; index++) answers.push((await post(index)).status)
  expect(answers).toEqual([...Array(10).fill(400), 429])
})

test('failed tokens count by address, and lock out no valid, expired or missing one', async ({ cluster }) => {
  const [server, other] = await cluster.servers(2, { auth, rateLimit: 2, trustProxy: ['127.0.0.0/8'] })
  expect(await statuses(2, server, 'wrong', from('198.51.100.1, 2001:db8:0:1::1'))).toEqual([401, 401])
  const sameHost = from('198.51.100.2, 2001:DB8:0:1:ffff::2')
  expect(await statuses(1, other, 'wrong', sameHost)).toEqual([429])
  expect(await statuses(1, other, as('ann'), sameHost)).toEqual([200])
  expect(await statuses(1, other, as('ann', { exp: 1 }), sameHost)).toEqual([401])
  expect(await statuses(1, other, undefined, sameHost)).toEqual([401])
  expect(await statuses(1, other, 'wrong', from('2001:db8:0:2::1'))).toEqual([401])

  const untrusting = await cluster.server({ auth, rateLimit: 2 })
  for (const [index, status] of [401, 401, 429].entries())
    expect(await statuses(1, untrusting, 'wrong', from(`198.51.100.${index}`))).toEqual([status])
  const guesser = cluster.client(untrusting, 'room', { provider: 'Hocuspocus 4', token: 'wrong' })
  expect((await until(() => guesser.closes[0])).code).toBe(1013)
})

test('a hook’s users count once it names them, and without auth an address stands for a user', async ({ cluster }) => {
  const authorize = ({ token }) => token !== 'wrong' && { user: token, access: 'admin' }
  const hooked = await cluster.server({ authorize, rateLimit: 2 })
  expect(await statuses(3, hooked, 'wrong')).toEqual([403, 403, 429])
  await cluster.join(hooked, 'room', { provider: 'Hocuspocus 4', token: 'ann' })
  expect(await statuses(2, hooked, 'ann')).toEqual([200, 429])

  // With history on, clients name themselves, which must not give each name a limit of its own.
  const open = await cluster.server({ rateLimit: 2, trustProxy: 1, historyKeep: 'forever' })
  await cluster.join(open, 'room', { params: { user: 'one' } })
  expect(await statuses(2, open)).toEqual([200, 429])
  expect(await statuses(1, open, undefined, from('198.51.100.1'))).toEqual([200])
})

test('while Redis is full or down, a server counts by itself, from the last shared count', async ({ cluster }) => {
  const [server, other] = await cluster.servers(2, { auth, rateLimit: 3 })
  await statuses(1, other, as('ann'))
  await statuses(1, server, as('ann'))
  await cluster.redis.call('CONFIG', 'SET', 'maxmemory', 1)
  expect(await statuses(2, server, as('ann'))).toEqual([200, 429])
  await cluster.untilLogged(/counts by itself.*OOM/)
  await cluster.redis.kill()
  expect(await statuses(4, other, as('bob'))).toEqual([503, 503, 503, 429])
})

test('Redis holds a bounded number of counts', async ({ cluster }) => {
  const log = cluster.openLog()
  await log.tally('failures', 'known', 60_000)
  const [key] = await cluster.redis.call('KEYS', '*')
  await cluster.redis.call('HDEL', key, 'known')
  await cluster.redis.call('HSET', key, ...Array.from({ length: 4096 }, (_, index) => [index, 1]).flat())
  expect(await log.tally('failures', 'known', 60_000)).toBeUndefined()
  expect(await log.tally('users', 'known', 60_000)).toMatchObject({ count: 1 })
})
