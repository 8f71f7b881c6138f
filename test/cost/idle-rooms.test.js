import { expect } from 'vitest'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

// Reads per storm, bytes per save and bytes per reconnect are counted in joining, saving and editing.

async function commandCounts(redis) {
  const stats = await redis.call('INFO', 'commandstats')
  return Object.fromEntries(
    Array.from(stats.matchAll(/cmdstat_(\w+):calls=(\d+)/g), ([, name, calls]) => [name, Number(calls)]),
  )
}

test('idle rooms cost no Redis command and no request to the store, and a keystroke costs one script', async ({
  cluster,
}) => {
  const server = await cluster.server()
  const idle = await Promise.all(Array.from({ length: 300 }, (_, index) => dial(`${server.url}/idle-${index}`)))
  for (const socket of idle) socket.send(wire.step1())
  const [a, b] = await Promise.all([cluster.join(server), cluster.join(server)])
  await until(() => idle.every(({ received }) => received.length === 2) && server.log.count('broadcast') > 300)

  await cluster.redis.call('CONFIG', 'RESETSTAT')
  const requests = server.store.calls.length
  for (let keys = 1; keys <= 20; keys++) {
    a.type('x')
    await b.untilText('x'.repeat(keys))
  }
  // Through two heartbeats, which are the server's and not its rooms'.
  await until(async () => (await commandCounts(cluster.redis)).publish >= 22, { interval: 100 })
  const { evalsha, xadd, publish, subscribe, xrange } = await commandCounts(cluster.redis)
  expect({ evalsha, xadd, subscribe: subscribe > 1, xrange }).toEqual({
    evalsha: 20,
    xadd: 20,
    subscribe: false,
    xrange: undefined,
  })
  expect(publish).toBeLessThan(30)
  expect(server.store.calls.length).toBe(requests)
})
