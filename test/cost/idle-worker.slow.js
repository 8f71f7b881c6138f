import { setTimeout as sleep } from 'node:timers/promises'
import { expect } from 'vitest'
import { startApp } from '../support/auth.js'
import { updateWith } from '../support/documents.js'
import { commandsDuring } from '../support/redis-commands.js'
import { freePort } from '../support/services/child.js'
import { startRedisCluster } from '../support/services/redis-groups.js'
import { test } from '../support/test.js'

const SECONDS = 60
const MONTH = 30 * 24 * 3600
const SCRAPE_INTERVAL = 15

test.concurrent.for([
  ['worker', 'one Redis', 10_000, 5e6],
  ['worker', 'one Redis', 1000, 5e6],
  ['worker', 'a Cluster', 10_000, 5e6],
  ['server', 'one Redis', 10_000, 5e6],
])('an idle %s on %s, with a save delay of %i, sends under %i commands a month', async (row, { cluster }) => {
  const [role, kind, saveDelay, most] = row
  const group = kind === 'a Cluster' ? await startRedisCluster(cluster) : undefined
  const app = await startApp(cluster, (_, response) => response.end())
  const port = await freePort()
  const child = await cluster.spawn(role, {
    ...(group && { REDIS: group.options.url.join(), REDIS_CLUSTER: 'true' }),
    REDIS_TASK_DEBOUNCE: saveDelay,
    WEBHOOK_URL: app.url,
    VERSION_INTERVAL: 3_600_000,
    METRICS_PORT: port,
  })
  await child.untilPrinted(/Ready/)
  const scrape = async () => (await fetch(`http://127.0.0.1:${port}/metrics`)).text()
  await scrape()
  await sleep(5000)
  const commands = await commandsDuring(group?.masters ?? [cluster.redis], async () => {
    for (let time = 0; time < SECONDS; time += SCRAPE_INTERVAL)
      await Promise.all([scrape(), sleep(SCRAPE_INTERVAL * 1000)])
  })
  const perMonth = (Object.values(commands).reduce((a, b) => a + b) / SECONDS) * MONTH
  console.log(role, kind, saveDelay, perMonth, commands)
  expect(perMonth).toBeLessThan(most)

  if (role !== 'worker') return
  await cluster.documents({ log: cluster.openLog(group?.options) }).apply('room', updateWith('found'))
  await cluster.untilStored('found')
})
