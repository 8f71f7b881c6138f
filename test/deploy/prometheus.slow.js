import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { expect } from 'vitest'
import { publicKey, tokenFor } from '../support/auth.js'
import { example } from '../support/example.js'
import { scrape, untilMonitored } from '../support/metrics.js'
import { startPrometheus } from '../support/services/prometheus.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial } from '../support/wire.js'
import { ROOT } from '../support/yrelay.js'

const POLL = { interval: 200 }
const SELECTOR = /\b(?:up|(?:yrelay|nodejs|process)_\w+)\b(?:\{.*?\})?/g

const namesIn = (text, pattern) => Array.from(text.matchAll(pattern), ([, name]) => name).sort()
const alerts = namesIn(example('monitoring/alerts.yml'), /- alert: (\w+)/g)
const panelQueries = JSON.parse(example('monitoring/dashboard.json'))
  .panels.flatMap(({ targets = [] }) => targets)
  .map(({ expr }) => expr.replaceAll('$__rate_interval', '1m'))

test('the alerts pass their unit tests, and each has one and an entry in the manual', () => {
  const options = { cwd: `${ROOT}deploy/monitoring`, encoding: 'utf8' }
  const { status, stdout, stderr } = spawnSync('promtool', ['test', 'rules', 'alerts.test.yml'], options)
  expect(status, stdout + stderr).toBe(0)
  expect(namesIn(example('monitoring/alerts.test.yml'), /- alertname: (\w+)/g)).toEqual(alerts)
  expect(namesIn(readFileSync(`${ROOT}docs/operations.md`, 'utf8'), /^\| `(Yrelay\w+)`/gm)).toEqual(alerts)
})

test('the dashboard and the alerts work on what Prometheus scrapes from a cluster', async ({ cluster }) => {
  const start = async (role) =>
    untilMonitored(await cluster.spawn(role, { METRICS_PORT: 0, AUTH_PUBLIC_KEY: publicKey }))
  const [worker, ...servers] = await Promise.all(['worker', 'server', 'server'].map(start))
  const prometheus = await startPrometheus(cluster, { servers, workers: [worker] })
  const valueOf = async (query) => Number((await prometheus.query(query))[0]?.value[1])
  await until(async () => (await valueOf('sum(up)')) === 3, POLL)

  const ownSeries = async (child) => Object.keys(await scrape(child)).filter((name) => name.startsWith('yrelay_'))
  const seriesWhenIdle = await Promise.all([worker, ...servers].map(ownSeries))
  for (let index = 0; index < 20; index++) {
    const [server, room] = [servers[index % 2], `private-room-${index}`]
    const client = await cluster.join(server, room, { token: tokenFor('rw', { sub: `private-user-${index}` }) })
    client.type('hello')
    await dial(`${server.url}/${room}?token=forged`)
  }
  await until(async () => (await valueOf('sum(increase(yrelay_fold_seconds_count[1m]))')) > 0, POLL)
  await until(async () => (await valueOf('sum(yrelay_updates_total)')) === 20, POLL)
  expect(await Promise.all([worker, ...servers].map(ownSeries))).toEqual(seriesWhenIdle)
  expect(JSON.stringify(await prometheus.query('{job=~".+"}'))).not.toContain('private-')

  expect(panelQueries.length).toBeGreaterThan(0)
  for (const query of panelQueries) expect(await prometheus.query(query), query).not.toEqual([])

  const rules = await prometheus.rules()
  expect(rules.map(({ name }) => name).sort()).toEqual(alerts)
  for (const { name, health, query } of rules) {
    expect(health, name).toBe('ok')
    for (const selector of query.match(SELECTOR)) expect(await prometheus.query(selector), selector).not.toEqual([])
  }

  const stateOf = async (alert) => (await prometheus.rules()).find(({ name }) => name === alert).state
  await until(async () => (await stateOf('YrelayNoWorker')) === 'inactive', POLL)
  await worker.stop()
  await until(async () => (await stateOf('YrelayNoWorker')) === 'pending', POLL)
})
