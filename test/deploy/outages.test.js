import { readFileSync } from 'node:fs'
import { expect } from 'vitest'
import { untilMonitored } from '../support/metrics.js'
import { linkTo } from '../support/services/link.js'
import { PROXIES } from '../support/services/proxies.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial } from '../support/wire.js'

const [, POD_PROBE] = /readinessProbe:\s+httpGet: \{ path: (\S+),/.exec(
  readFileSync('deploy/kubernetes/server.yaml', 'utf8'),
)
const statusOf = async (url) => (await fetch(url)).status

async function behindLink(cluster, address) {
  const url = new URL(address)
  const link = await linkTo(cluster, Number(url.port))
  url.port = link.port
  return Object.assign(link, { href: url.href })
}

function takeDown(link) {
  link.mode = 'down'
  link.cut()
}

test.for(Object.keys(PROXIES))('behind %s, rooms go on while the store is down', async (name, { cluster }) => {
  const server = await cluster.server()
  const proxy = await PROXIES[name](cluster, [server.port])
  const [a, b] = [await cluster.join(proxy), await cluster.join(proxy)]
  for (const method of ['list', 'get']) server.store.faults[method] = () => Promise.reject(new Error('down'))
  await until(async () => (await statusOf(`${server.http}/readyz`)) === 503, { interval: 50 })
  if (name === 'Caddy') {
    // A check that began during the outage has ended once the next one begins.
    const pings = server.log.count('ping')
    await until(() => server.log.count('ping') >= pings + 2)
  }

  a.type('during')
  await b.untilText('during')
  const newcomer = cluster.client(proxy, 'another room')
  await until(() => newcomer.closes.length > 0)
  expect([newcomer.syncs, newcomer.closes[0].code, a.closes, b.closes]).toEqual([[], 1013, [], []])
  expect(await statusOf(`${proxy.http}/healthz`)).toBe(200)
})

test('Caddy passes over a server that has lost Redis, and leaves its clients connected', async ({ cluster }) => {
  const link = await behindLink(cluster, cluster.redis.url)
  const server = await cluster.server({ log: cluster.openLog({ url: link.href }) })
  const proxy = await PROXIES.Caddy(cluster, [server.port])
  const [proxied, other] = [await cluster.join(proxy), await cluster.join(await cluster.server())]
  takeDown(link)
  proxied.type('during')
  await proxy.untilLogged('status code out of tolerances')
  link.mode = 'up'
  await other.untilText('during')
  expect(proxied.closes).toEqual([])
})

test('a pod is ready from when it has reached both services until it stops', async ({ cluster }) => {
  const [store, log] = [
    await behindLink(cluster, cluster.settings.POSTGRES),
    await behindLink(cluster, cluster.redis.url),
  ]
  takeDown(store)
  const server = await untilMonitored(
    await cluster.spawn('server', { POSTGRES: store.href, REDIS: log.href, METRICS_PORT: 0 }),
  )
  const onBothPorts = (path) => Promise.all([server.http, server.monitoring].map((base) => statusOf(base + path)))
  expect(await onBothPorts(POD_PROBE)).toEqual([503, 503])

  store.mode = 'up'
  await server.untilPrinted(/"Ready"/)
  // No probe has seen it whole, but the start has.
  takeDown(store)
  expect(await onBothPorts(POD_PROBE)).toEqual([200, 200])
  const socket = await dial(`${server.url}/room`)
  takeDown(log)
  await expect.poll(() => onBothPorts('/servingz?needs=log'), { timeout: 20_000 }).toEqual([503, 503])
  expect([await onBothPorts(POD_PROBE), await onBothPorts('/readyz')]).toEqual([
    [200, 200],
    [503, 503],
  ])
  expect(await onBothPorts('/servingz?needs=redis')).toEqual([400, 400])

  // A client that does not answer the goodbye keeps the server up for long enough to ask.
  socket.pause()
  cluster.onStop(() => socket.terminate())
  server.signal('SIGTERM')
  await server.untilPrinted(/Stopping/)
  expect(await statusOf(server.monitoring + POD_PROBE)).toBe(503)
})
