import { expect } from 'vitest'
import { startApp } from '../support/auth.js'
import { updateWith } from '../support/documents.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'

const test = testWith({ store: 'SQLite' })
const deltasPut = ({ calls }) => calls.filter(([name, key]) => name === 'put' && key.endsWith('.delta')).length

async function fill(cluster) {
  const documents = cluster.documents()
  await documents.apply('room', updateWith('x'.repeat(100_000)))
  await cluster.redis.call('CONFIG', 'SET', 'maxmemory', '1')
  // As after a restart.
  await cluster.redis.call('SCRIPT', 'FLUSH')
  return documents
}

test('a full Redis is drained, and all that follows a save is done', async ({ cluster }) => {
  const documents = await fill(cluster)
  await cluster.openLog().hurry('room')
  const app = await startApp(cluster, (_, response) => response.end())
  const saves = []
  const { store } = cluster.worker({
    webhook: { url: `${app.url}/hook` },
    updateCallback: `${app.url}/ydoc`,
    versionInterval: 1,
    onSave: ({ room }) => void saves.push(room),
  })
  await cluster.untilDrained()
  expect(app.requests.map(({ url }) => url).sort()).toEqual(['/hook', '/ydoc/room'])
  expect([saves, deltasPut(store)]).toEqual([['room'], 1])
  expect(await documents.listVersions('room')).toHaveLength(1)
})

test('a notification that was queued in a full Redis outlives its worker', async ({ cluster }) => {
  await fill(cluster)
  const first = cluster.worker({ onSave: () => Promise.reject(new Error('not now')) })
  await cluster.untilLogged(/not now/)
  await first.close()
  const saves = []
  cluster.worker({ onSave: ({ room }) => void saves.push(room) })
  await cluster.untilDrained()
  expect(saves).toEqual(['room'])
})

test.for([
  ['log', 'markSaved'],
  ['store', 'list'],
])('a save whose %s fails in %s goes on from there', async ([part, method], { cluster }) => {
  await cluster.documents().apply('room', updateWith('once'))
  const parts = { log: cluster.openLog(), store: cluster.openStore() }
  let failures = 0
  parts[part].faults[method] = (real) => (failures++ < 2 ? Promise.reject(new Error('injected')) : real())
  const saves = []
  cluster.worker({ ...parts, onSave: ({ room }) => void saves.push(room) })
  await until(() => failures > 2)
  await cluster.untilDrained()
  await cluster.untilStored('once')
  expect([saves, deltasPut(parts.store)]).toEqual([['room'], 1])
})
