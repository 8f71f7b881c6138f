import { expect } from 'vitest'
import { encodeEntry } from '../../shared/log/entry.ts'
import { listAll } from '../../shared/store/store.ts'
import { updateWith } from '../support/documents.js'
import { INVALID_UPDATES } from '../support/invalid-updates.js'
import { scrape, untilMonitored } from '../support/metrics.js'
import { linkTo } from '../support/services/link.js'
import { test, withEachProtocol } from '../support/test.js'
import { until } from '../support/until.js'

const failing = (message) => () => Promise.reject(new Error(message))
const flipped = (bytes) => Uint8Array.from(bytes, (byte, index) => (index === 20 ? byte ^ 1 : byte))
const edit = (bytes) => encodeEntry('edits', 1, [{ user: '', source: 0, bytes }])

withEachProtocol((test) => {
  test.for([
    ['cannot list', { list: failing('connection refused') }, /store is unavailable: connection refused/],
    ['answers 403', { get: failing('403 AccessDenied') }, /403 AccessDenied/],
    ['has lost a segment that it lists', { get: async () => undefined }, /lists a segment that it does not have/],
    [
      'has a damaged segment',
      { get: async (get) => flipped(await get()) },
      /documents\/room!.*checksum does not match/,
    ],
  ])('while the store %s nobody is synced, and afterwards they are', async ([, faults, cause], { cluster }) => {
    await cluster.seed('room', updateWith('abc'))
    const [server, worker] = [await cluster.server(), cluster.worker()]
    for (const { store } of [server, worker]) Object.assign(store.faults, faults)
    const client = cluster.client(server)
    await cluster.untilLogged(cause)
    await until(() => client.closes.length > 0)
    expect([client.syncs, client.closes[0].code]).toEqual([[], 1013])

    for (const { store } of [server, worker]) for (const method of Object.keys(faults)) delete store.faults[method]
    await client.untilSynced()
    expect(client.syncs).toEqual(['abc'])
    expect(worker.store.count('put')).toBe(0)
  })
})

test('a damaged mark of creation is an error, and the starting content is not swept away', async ({ cluster }) => {
  await cluster.documents().create('room', updateWith('abc'))
  const worker = cluster.worker()
  worker.store.faults.get = (get, key) => (key.endsWith('.created') ? Promise.resolve(new Uint8Array()) : get())
  await until(() => worker.store.count('delete') > 0 || cluster.lines.some(({ level }) => level === 'error'))
  await worker.close()
  expect(await cluster.newcomerReads()).toBe('abc')
})

test('unusable entries are set aside and reported, and the rest is served and saved', async ({ cluster }) => {
  const log = cluster.openLog()
  const client = await cluster.join(await cluster.server())
  const unusable = [edit(INVALID_UPDATES[6].update), Buffer.from('not an entry')]
  for (const payload of [edit(updateWith('a')), ...unusable, edit(updateWith('a'))]) await log.append('room', payload)
  await client.untilText('aa')
  expect(await cluster.newcomerReads()).toBe('aa')

  cluster.worker()
  await cluster.untilDrained()
  await cluster.untilStored('aa')
  const keys = await listAll(cluster.store, 'set-aside/')
  const kept = await Promise.all(keys.map((key) => cluster.segments.blobs.get(key, Buffer.from)))
  expect(kept.sort(Buffer.compare)).toEqual(unusable.map((bytes) => Buffer.from(bytes)).sort(Buffer.compare))
  expect(cluster.lines.filter(({ message }) => message.startsWith('Set aside'))).toHaveLength(2)
})

test('a room whose fold always fails backs off, and is saved like any other', async ({ cluster }) => {
  const key = await cluster.seed('broken', updateWith('old '))
  const server = await cluster.server()
  const [broken, sound] = await Promise.all([cluster.join(server, 'broken'), cluster.join(server, 'sound')])
  const original = await cluster.store.get(key)
  await cluster.store.delete(key)
  await cluster.store.put(key, flipped(original))

  const worker = await untilMonitored(await cluster.spawn('worker', { METRICS_PORT: 0 }))
  for (const letter of 'abc') {
    for (const client of [broken, sound]) client.type(letter)
    await cluster.untilStored(sound.text.toString(), 'sound')
    await cluster.untilDrained()
  }
  expect(await cluster.kinds('sound')).toEqual(['base'])
  expect((await scrape(worker)).yrelay_fold_failures_total).toBe(1)

  await cluster.store.delete(key)
  await cluster.store.put(key, original)
  expect(await cluster.newcomerReads('broken')).toBe('old abc')
})

test('while the store is down rooms go on and the backlog shows; then it drains in bounded batches', async ({
  cluster,
}) => {
  const url = new URL(cluster.settings.POSTGRES)
  const link = await linkTo(cluster, Number(url.port))
  url.port = link.port
  const settings = { POSTGRES: url.href, METRICS_PORT: 0, REDIS_MIN_MESSAGE_LIFETIME: 60_000 }
  const server = await untilMonitored(await cluster.spawn(undefined, settings))
  const [a, b] = await Promise.all([cluster.join(server), cluster.join(server)])
  link.mode = 'down'
  link.cut()

  for (let paste = 1; paste <= 24; paste++) {
    a.doc.getMap('pastes').set(`${paste}`, 'x'.repeat(1_000_000))
    await until(() => b.doc.getMap('pastes').size === paste)
  }
  await until(async () => (await scrape(server)).yrelay_save_failures_total > 0, { interval: 100 })
  const metrics = await scrape(server)
  expect([metrics.yrelay_backlog_rooms, metrics.yrelay_oldest_unsaved_seconds > 0]).toEqual([1, true])

  link.mode = 'up'
  await until(async () => (await scrape(server)).yrelay_backlog_rooms === 0, { interval: 100, timeout: 40_000 })
  expect((await scrape(server)).yrelay_save_seconds_count).toBeGreaterThan(1)
  expect((await cluster.stored()).getMap('pastes').size).toBe(24)
  expect([...a.closes, ...b.closes]).toEqual([])
})
