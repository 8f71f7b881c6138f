import { describe, expect } from 'vitest'
import { linkTo } from '../support/services/link.js'
import { test, testWith, withEachProtocol } from '../support/test.js'
import { until } from '../support/until.js'

async function twoEditors(cluster, options = () => ({})) {
  const servers = [await cluster.server(options()), await cluster.server(options())]
  const [a, b] = await Promise.all(servers.map((server) => cluster.join(server)))
  a.type('before ')
  await b.untilText('before ')
  return { a, b, servers }
}

/** Types while the log is away. Nobody may see or acknowledge it until `mend` has run. */
async function typeDuringOutage(cluster, { a, b }, mend) {
  a.type('during')
  await cluster.untilLogged(/waiting for the log/i)
  expect(b.text.toString()).toBe('before ')
  expect(a.provider.unsyncedChanges).not.toBe(0)
  await mend()
  await b.untilText('before during')
  await until(() => !a.provider.hasUnsyncedChanges)
  cluster.worker()
  await cluster.untilStored('before during')
  expect([...a.closes, ...b.closes]).toEqual([])
}

withEachProtocol((test, provider) => {
  describe.each([
    ['with', 'yes'],
    ['without', 'no'],
  ])('%s its data', (_, appendonly) => {
    testWith({ provider, redis: { appendonly } })('Redis is stopped and started', async ({ cluster }) => {
      const editors = await twoEditors(cluster)
      await cluster.redis.kill()
      await typeDuringOutage(cluster, editors, () => cluster.redis.start())
    })
  })

  test('the link to Redis goes silent', async ({ cluster }) => {
    const link = await linkTo(cluster, cluster.redis.port)
    const editors = await twoEditors(cluster, () => ({
      log: cluster.openLog({ url: `redis://127.0.0.1:${link.port}` }),
    }))
    link.mode = 'stalled'
    await typeDuringOutage(cluster, editors, () => (link.mode = 'up'))
  })

  test('Redis is full', async ({ cluster }) => {
    const editors = await twoEditors(cluster)
    await cluster.redis.call('CONFIG', 'SET', 'maxmemory', '1')
    await typeDuringOutage(cluster, editors, () => cluster.redis.call('CONFIG', 'SET', 'maxmemory', '0'))
  })

  test.for(['and types on', 'and does nothing more'])(
    'Redis is emptied under an author who has unsaved edits, %s',
    async (then, { cluster }) => {
      const { a } = await twoEditors(cluster, () => ({ saveDelay: 50 }))
      await cluster.redis.call('FLUSHALL')
      await cluster.redis.call('SCRIPT', 'FLUSH')
      cluster.worker()
      if (then === 'and types on') a.type('after')
      await cluster.untilStored(a.text.toString())
      await cluster.untilDrained()
    },
  )

  test('a room’s last edit arrives though the subscription was cut just before it', async ({ cluster }) => {
    const { a, b } = await twoEditors(cluster)
    expect(await cluster.redis.call('CLIENT', 'KILL', 'TYPE', 'pubsub')).toBe(2)
    a.type('last')
    await b.untilText('before last')
    expect(b.closes).toEqual([])
  })

  test('an edit that was saved and trimmed while a server was cut off reaches its clients', async ({ cluster }) => {
    cluster.worker({ keepSavedFor: 0 })
    const link = await linkTo(cluster, cluster.redis.port)
    const [one, two] = [
      await cluster.server(),
      await cluster.server({ log: cluster.openLog({ url: `redis://127.0.0.1:${link.port}` }) }),
    ]
    const [a, b] = await Promise.all([cluster.join(one), cluster.join(two)])
    link.mode = 'down'
    link.cut()
    a.type('missed')
    await cluster.untilStored('missed')
    await cluster.untilDrained()
    link.mode = 'up'
    await b.untilText('missed')
  })
})

test('a server writes lost edits again though their author has left', async ({ cluster }) => {
  const { a, b } = await twoEditors(cluster, () => ({ saveDelay: 50 }))
  a.destroy()
  // Its own copy must play no part.
  b.socket.send = () => {}
  await cluster.redis.call('FLUSHALL')
  cluster.worker()
  await cluster.untilStored('before ')
})

test('a full Redis is drained by the workers', async ({ cluster }) => {
  await twoEditors(cluster)
  await cluster.redis.call('CONFIG', 'SET', 'maxmemory', '1')
  cluster.worker()
  await cluster.untilDrained()
  await cluster.untilStored('before ')
})

test('a silent link is given up even while much is being written to it', async ({ cluster }) => {
  const link = await linkTo(cluster, cluster.redis.port)
  const log = cluster.openLog({ url: `redis://127.0.0.1:${link.port}` })
  await log.ping()
  link.mode = 'stalled'
  let failure
  await until(
    () => {
      log.broadcast('room', Buffer.alloc(64_000)).catch((error) => (failure = error))
      return failure
    },
    { interval: 15, timeout: 16_000 },
  )
  expect(failure.message).toMatch(/unreachable/)
})
