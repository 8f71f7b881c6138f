import { spawnSync } from 'node:child_process'
import { expect } from 'vitest'
import { publicKey, tokenFor } from '../support/auth.js'
import { scrape, untilMonitored } from '../support/metrics.js'
import { query } from '../support/services/postgres.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial } from '../support/wire.js'

const POLL = { interval: 50, timeout: 20_000 }
const atLeast = (least) => expect.toSatisfy((value) => value >= least, `at least ${least}`)

const start = async (cluster, role, settings) =>
  untilMonitored(await cluster.spawn(role, { METRICS_PORT: 0, ...settings }))
const untilReports = (child, figures) => expect.poll(() => scrape(child), POLL).toMatchObject(figures)

async function probe({ monitoring }, path) {
  const response = await fetch(monitoring + path)
  return [response.status, await response.json()]
}

test('the figures follow an edit from its socket to the store', async ({ cluster }) => {
  const server = await start(cluster, 'server', { AUTH_PUBLIC_KEY: publicKey })
  const token = tokenFor('rw')
  const refused = 'yrelay_refusals_total{cause="unauthorized"}'
  expect(await scrape(server)).toMatchObject({
    yrelay_connections: 0,
    yrelay_updates_total: 0,
    yrelay_backlog_rooms: 0,
    [refused]: 0,
  })

  const [a, b] = [await cluster.join(server, 'room', { token }), await cluster.join(server, 'room', { token })]
  a.type('x'.repeat(1000))
  await b.untilText('x'.repeat(1000))
  await dial(`${server.url}/room?token=forged`)
  await untilReports(server, {
    yrelay_connections: 2,
    yrelay_rooms: 1,
    yrelay_join_seconds_count: 2,
    yrelay_updates_total: 1,
    yrelay_update_bytes_total: atLeast(1000),
    yrelay_append_seconds_count: 1,
    yrelay_backlog_rooms: 1,
    yrelay_oldest_unsaved_seconds: atLeast(0.2),
    [refused]: 1,
  })

  for (const client of [a, b]) client.destroy()
  const worker = await start(cluster, 'worker')
  const drained = { yrelay_backlog_rooms: 0, yrelay_oldest_unsaved_seconds: 0 }
  await untilReports(worker, { yrelay_save_seconds_count: 1, yrelay_fold_seconds_count: 1, ...drained })
  await untilReports(server, { yrelay_connections: 0, yrelay_rooms: 0, ...drained })

  await cluster.untilDrained()
  await cluster.join(server, 'room', { token })
  await cluster.join(server, 'room', { token })
  await untilReports(server, {
    'yrelay_cache_reads_total{result="miss"}': 1,
    'yrelay_cache_reads_total{result="hit"}': atLeast(1),
    yrelay_cache_bytes: atLeast(1000),
  })

  for (const { monitoring } of [server, worker]) {
    const input = await (await fetch(`${monitoring}/metrics`)).text()
    const { status, stderr } = spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' })
    expect([status, stderr]).toEqual([0, ''])
  }
  expect((await fetch(`${server.http}/metrics`)).status).toBe(404)
})

test('without Redis both roles are alive but not ready, and report no backlog', async ({ cluster }) => {
  const [server, worker] = await Promise.all([start(cluster, 'server'), start(cluster, 'worker')])
  const client = await cluster.join(server)
  const forBoth = (check) => Promise.all([server, worker].map(check))
  const untilReady = (child) => expect.poll(() => probe(child, '/readyz'), POLL).toEqual([200, { status: 'ready' }])
  await forBoth(untilReady)

  await cluster.redis.kill()
  client.type('during the outage')
  await forBoth(async (child) => {
    await untilReports(child, { 'yrelay_service_up{service="log"}': 0, 'yrelay_service_up{service="store"}': 1 })
    expect(await scrape(child)).not.toHaveProperty('yrelay_backlog_rooms')
    expect(await probe(child, '/readyz')).toEqual([503, { status: 'waiting', down: ['log'] }])
    expect(await probe(child, '/healthz')).toEqual([200, { status: 'ok' }])
  })
  await untilReports(server, { yrelay_append_failures_total: atLeast(1) })

  await cluster.redis.start()
  await forBoth(untilReady)
  await cluster.untilStored('during the outage')
  await forBoth((child) => untilReports(child, { 'yrelay_service_up{service="log"}': 1, yrelay_backlog_rooms: 0 }))
})

test('a store that refuses writes shows as failed saves and a backlog', async ({ cluster }) => {
  const client = await cluster.join(await cluster.server())
  const url = cluster.settings.POSTGRES
  const [{ tablename }] = await query(url, 'SELECT tablename FROM pg_tables WHERE schemaname = current_schema()')
  await query(url, `ALTER TABLE ${tablename} ADD CONSTRAINT is_full CHECK (false) NOT VALID`)
  const worker = await start(cluster, 'worker')
  client.type('waiting')
  await untilReports(worker, { yrelay_save_failures_total: atLeast(1), yrelay_backlog_rooms: 1 })

  await query(url, `ALTER TABLE ${tablename} DROP CONSTRAINT is_full`)
  await untilReports(worker, { yrelay_save_seconds_count: 1, yrelay_backlog_rooms: 0 })
})

test('a server that is stopping says that it is not ready', async ({ cluster }) => {
  const server = await start(cluster, 'server')
  // A client that does not answer the goodbye keeps the server up for long enough to ask.
  const socket = await dial(`${server.url}/room`)
  socket.pause()
  cluster.onStop(() => socket.terminate())
  server.signal('SIGTERM')
  await until(() => server.output.includes('Stopping'))
  expect(await probe(server, '/readyz')).toEqual([503, { status: 'shutting down' }])
})
