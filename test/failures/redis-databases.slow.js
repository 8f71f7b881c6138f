import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, beforeAll, expect } from 'vitest'
import { buildRelease } from '../release/build.js'
import { typing } from '../support/documents.js'
import { commandsDuring } from '../support/redis-commands.js'
import { temporaryFolder } from '../support/services/child.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const folder = temporaryFolder()
let release
beforeAll(async () => {
  release = await import(pathToFileURL(join(await buildRelease(folder.path), 'dist/index.js')))
}, 300_000)
afterAll(folder.remove)

function optionsForRelease(cluster, url) {
  const log = release.redisLog({ url, logger: cluster.logger })
  cluster.onStop(() => log.close())
  return { log, store: cluster.openStore(), logger: cluster.logger }
}

async function releasedServer(cluster, url) {
  const server = await release.createServer({ ...optionsForRelease(cluster, url), port: 0, host: '127.0.0.1' })
  cluster.onStop(server.close)
  return { url: `ws://127.0.0.1:${server.port}` }
}

test.for([
  [0, 'released'],
  [0, 'new'],
  [1, 'released'],
  [1, 'new'],
])('in database %i, edits pass between releases beside a %s worker', async ([database, worker], { cluster }) => {
  const url = `${cluster.redis.url}/${database}`
  const servers = [await releasedServer(cluster, url), await cluster.server({ log: cluster.openLog({ url }) })]
  const clients = await Promise.all(servers.map((server) => cluster.join(server)))
  async function takeTurns() {
    for (const text of ['a', 'b'.repeat(300_000), 'c']) {
      for (const [index, client] of clients.entries()) {
        client.type(text)
        await clients[1 - index].untilText(client.text.toString(), { timeout: 5000 })
      }
    }
  }
  await takeTurns()
  if (worker === 'new') cluster.worker({ log: cluster.openLog({ url }) })
  else
    cluster.onStop(release.createWorker({ ...optionsForRelease(cluster, url), saveDelay: 50, keepSavedFor: 0 }).close)
  await takeTurns()
  await until(async () => !(await cluster.redis.call('INFO', 'keyspace')).includes('keys='), { interval: 20 })
  const whole = `${clients[0].text}!`
  await cluster.documents({ log: cluster.openLog({ url }) }).edit('room', typing('!'))
  await cluster.untilStored(whole)
  for (const server of servers) expect((await cluster.join(server)).syncs).toEqual([whole])
})

test('a released server in another database puts no text into a new one’s room', async ({ cluster }) => {
  const ours = await cluster.join(await cluster.server())
  const theirs = await cluster.join(await releasedServer(cluster, `${cluster.redis.url}/1`))
  theirs.type('foreign')
  await until(async () => (await cluster.redis.call('INFO', 'keyspace')).includes('db1'))
  await cluster.documents().edit('room', typing('own'))
  await ours.untilText('own')
})

test('a server tells the common channel of its edits only while another is heard there', async ({ cluster }) => {
  const url = `${cluster.redis.url}/1`
  const { log } = await cluster.server({ log: cluster.openLog({ url }) })
  const appendMany = () => Promise.all(Array.from({ length: 20 }, () => log.append('other', Buffer.from('x'))))
  const isTelling = async () => (await commandsDuring([cluster.redis], appendMany)).publish >= 40
  await until(async () => !(await isTelling()), { interval: 500 })
  await releasedServer(cluster, url)
  await until(isTelling, { interval: 500 })
})
