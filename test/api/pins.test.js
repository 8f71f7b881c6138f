import { readFileSync } from 'node:fs'
import { describe, expect } from 'vitest'
import { MOST_PINS, pin, PIN_LIFETIME } from '../../shared/documents/content/pins.ts'
import { openBackends } from '../../shared/backends.ts'
import { listAll } from '../../shared/store/store.ts'
import { scan } from '../../shared/update/index.ts'
import { problemOf } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { rootOf } from '../support/content.js'
import { updateWith } from '../support/documents.js'
import { test, testWith } from '../support/test.js'
import { until } from '../support/until.js'
import { ROOT } from '../support/yrelay.js'

const MINUTE = 60_000
const [OLD_KEY, NEW_KEY] = ['ab'.repeat(32), 'cd'.repeat(32)]
const pinKeys = (cluster) => listAll(cluster.store, 'pins/')
const copies = async (cluster) => (await pinKeys(cluster)).filter((key) => key.includes('.copy/'))
const setClockAhead = (log, by) => (log.faults.time = async (time) => (await time()) + by)

describe.each(['Postgres', 'S3'])('%s', (store) => {
  testWith({ store })(
    'a base from one server merges on another, and equal states share one copy',
    async ({ cluster }) => {
      const [one, other] = await cluster.servers(2, { auth: { publicKey } })
      const [here, there] = [one, other].map((server) => rootOf(server, { token: tokenFor('rw') }))
      await here.putText('Ship on Monday.')
      const { base } = await here.pin()
      cluster.worker()
      await cluster.untilDrained()
      expect([(await there.pin()).base, (await there.pin()).base]).toEqual([base, base])
      expect([(await copies(cluster)).length, (await pinKeys(cluster)).length]).toEqual([1, 2])
      expect(problemOf(await rootOf(one, { token: tokenFor('read-only') }).get({ pin: true }))).toBe('403 forbidden')

      const client = await cluster.join(one, 'room', { token: tokenFor('rw') })
      client.type(' Really.')
      await until(async () => (await there.text()).endsWith('Really.'))
      expect((await there.putText('Ship on Friday.', { base })).status).toBe(204)
      await client.untilText('Ship on Friday. Really.')
    },
  )
})

test('a base is of no use in another room, even an equal one, nor after a deletion', async ({ cluster }) => {
  const [server, documents] = [await cluster.server(), cluster.documents()]
  const update = updateWith('Plan')
  for (const room of ['room', 'copy']) await documents.create(room, update)
  const [root, copy] = [rootOf(server), rootOf(server, { room: 'copy' })]
  const { base } = await root.pin()
  for (const wrong of [(await copy.pin()).base, '', base.slice(1), '0'.repeat(32), '../../copy'])
    expect(problemOf(await root.putText('Other', { base: wrong }))).toBe('409 conflict')
  expect(problemOf(await rootOf(server, { room: 'missing' }).putText('Other', { base }))).toBe('409 conflict')

  for (const room of ['room', 'copy']) await documents.delete(room)
  expect(await pinKeys(cluster)).toEqual([])
  await documents.create('room', update, { revive: true })
  expect(problemOf(await root.putText('Other', { base }))).toBe('409 conflict')
})

test('a pin that a deletion overtakes is not left behind', async ({ cluster }) => {
  const server = await cluster.server()
  await rootOf(server).putText('Secret')
  server.store.faults.put = (put) =>
    cluster
      .documents()
      .delete('room')
      .then(() => put())
  expect(problemOf(await rootOf(server).get({ pin: true }))).toBe('404 deleted')
  expect(await pinKeys(cluster)).toEqual([])
})

test('a base is good for an hour from when it was last given', async ({ cluster }) => {
  const server = await cluster.server()
  const root = rootOf(server)
  await root.putText('Plan')
  const { base } = await root.pin()
  // The second time, the copy is too near its end to be shared.
  for (const minutes of [30, 88]) {
    setClockAhead(server.log, minutes * MINUTE)
    expect((await root.pin()).base).toBe(base)
  }
  expect(await pinKeys(cluster)).toHaveLength(1)
  setClockAhead(server.log, 147 * MINUTE)
  expect((await root.putText('Plan A', { base })).status).toBe(204)
  setClockAhead(server.log, 149 * MINUTE)
  expect(problemOf(await root.putText('Plan B', { base }))).toBe('409 conflict')
})

test('a worker removes expired pins from rooms that nobody opens, though the log was lost', async ({ cluster }) => {
  const server = await cluster.server()
  for (const [room, ahead] of [
    ['old', 0],
    ['new', PIN_LIFETIME],
  ]) {
    await rootOf(server, { room }).putText('Plan')
    setClockAhead(server.log, ahead)
    await rootOf(server, { room }).pin()
  }
  await cluster.redis.call('FLUSHALL')
  const { log, store } = cluster.worker({ pinSweepInterval: 50 })
  setClockAhead(log, PIN_LIFETIME + MINUTE)
  store.faults.delete = () => Promise.reject(new Error('the store is down'))
  await cluster.untilLogged(/Expired pins could not be removed/)
  delete store.faults.delete
  await expect.poll(() => pinKeys(cluster), { timeout: 20_000 }).toEqual([expect.stringMatching(/^pins\/new!/)])
})

testWith({ store: 'SQLite' })('a room keeps only its newest pins', async ({ cluster }) => {
  const backends = openBackends({ log: cluster.openLog(), store: cluster.store }, 0)
  const bases = []
  for (let count = 0; count < MOST_PINS + 3; count++) {
    setClockAhead(backends.log, count * 1000)
    bases.push(await pin(backends, 'room', { generation: 1, update: scan(updateWith('a')) }))
  }
  expect((await pinKeys(cluster)).map((key) => /[0-9a-f]{32}/.exec(key)[0])).toEqual(bases.slice(3).sort())
})

test('pins are encrypted, outlive a change of key, and stay out of backups', async ({ cluster }) => {
  const before = cluster.documents({ storageKeys: [OLD_KEY] })
  await before.putContent('room', 'text', 'A secret plan')
  for (let count = 0; count < 2; count++) await before.getContent('room', 'text', { pin: true })
  const { base } = await before.getContent('room', 'text', { pin: true })
  expect(Buffer.from(await cluster.store.get((await copies(cluster))[0])).includes('secret')).toBe(false)

  expect((await cluster.run(['reencrypt'], { STORAGE_KEYS: `${NEW_KEY},${OLD_KEY}` })).code).toBe(0)
  const after = cluster.documents({ storageKeys: [NEW_KEY] })
  await after.putContent('room', 'text', 'A public plan', { base })
  expect(await after.getJson('room')).toEqual({ text: 'A public plan' })
  expect((await cluster.run(['backup', 'out'], { STORAGE_KEYS: NEW_KEY })).code).toBe(0)
  expect(readFileSync(`${cluster.folder}/out/documents.jsonl`, 'utf8').trim().split('\n')).toEqual([
    expect.not.stringContaining(base),
  ])
})

test('a recorded pin still opens, and one of a newer format is refused by name', async ({ cluster }) => {
  const { time, base, blobs } = JSON.parse(readFileSync(`${ROOT}test/fixtures/pins-1/pins.json`))
  for (const [key, value] of Object.entries(blobs)) await cluster.store.put(key, Buffer.from(value, 'base64'))
  const log = cluster.openLog()
  log.faults.time = async () => time
  const documents = cluster.documents({ log })
  await documents.putContent('room', 'text', 'Ship on Friday.', { base })
  expect(await documents.getJson('room')).toEqual({ text: 'Ship on Friday. Really.' })

  const [key] = await copies(cluster)
  await cluster.store.delete(key)
  await cluster.segments.blobs.put(key, Uint8Array.of(2))
  const error = await documents.putContent('room', 'text', 'Ship', { base }).catch((error) => error)
  expect([error.code, error.cause.cause.message]).toEqual([
    'unreadable-data',
    'its format, version 2, needs a newer yrelay',
  ])
})
