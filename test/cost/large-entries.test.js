import { Redis } from 'ioredis'
import { expect } from 'vitest'
import { RedisKeys } from '../../shared/log/redis/keys.ts'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'

const test = testWith({ store: 'SQLite' })
const STREAM = new RedisKeys('y', '').stream('room')
const LARGE = Buffer.alloc(2_500_000)
const SMALL = Buffer.from('small')
const KEEPING = { saveDelay: 0, keepSavedFor: 3_600_000, lease: 3_600_000 }

/** How many large entries the scripts of `work` load: their ranges are recorded, and asked for again. */
async function largeLoads({ redis }, work) {
  const monitor = await new Redis({ host: '127.0.0.1', port: redis.port, lazyConnect: true }).monitor()
  const commands = []
  monitor.on('monitor', (_, command) => commands.push(command))
  await work()
  await redis.call('ECHO', 'end')
  await until(() => commands.some(([name]) => name === 'ECHO'))
  monitor.disconnect()
  const ranges = commands.filter(([name]) => /^X(REV)?RANGE$/.test(name))
  const entries = (await Promise.all(ranges.map((range) => redis.call(...range)))).flat()
  return entries.filter(([, fields]) => fields[3].length === LARGE.length).length
}

test('a large entry is loaded only to be returned', async ({ cluster }) => {
  const log = cluster.openLog()
  const small = await log.append('room', SMALL)
  const [first, second] = [await log.append('room', LARGE), await log.append('room', LARGE)]
  let page
  expect(await largeLoads(cluster, async () => (page = await log.read('room')))).toBe(1)
  expect([page.entries.map(({ position }) => position), page.more]).toEqual([[small, first], true])

  const loads = await largeLoads(cluster, async () => {
    for (const position of [first, second]) {
      const claim = await log.claim('room', KEEPING)
      expect(await log.markSaved('room', position)).toBe(true)
      await log.release(claim, KEEPING, { type: 'revisit' })
    }
    for (const after of [second, undefined, second.replace(/\/.*/, '/another')]) {
      expect(await log.read('room', after)).toEqual({ previous: second, saved: second, entries: [], more: false })
    }
  })
  expect(loads).toBe(0)
})

test('the append after a large entry names it without loading it', async ({ cluster }) => {
  const [log, other] = [cluster.openLog(), cluster.openLog()]
  const notices = []
  const subscription = log.subscribe('room', (notice) => notices.push(notice))
  await subscription.confirm()
  await log.append('room', SMALL)
  const large = await other.append('room', LARGE)
  await subscription.confirm()
  const loads = await largeLoads(cluster, async () => {
    const position = await log.append('room', SMALL)
    await cluster.redis.call('XDEL', STREAM, position.split('/')[0])
  })
  await subscription.confirm()
  expect([loads, notices.at(-1).previous]).toEqual([0, large])
})

test('a large entry that an older release wrote is loaded once, and one that it trimmed is known to be gone', async ({
  cluster,
}) => {
  const log = cluster.openLog()
  const old = `${await cluster.redis.call('XADD', STREAM, '*', 'tag', 'old', 'data', LARGE)}/old`
  expect(await largeLoads(cluster, () => log.read('room', old))).toBe(1)
  expect(await largeLoads(cluster, () => log.read('room', old))).toBe(0)

  const next = await log.append('room', SMALL)
  await cluster.redis.call('XTRIM', STREAM, 'MAXLEN', 1)
  expect(await log.read('room')).toMatchObject({ entries: [{ position: next }] })
  expect(await log.read('room', old)).toMatchObject({ previous: undefined, entries: [{ position: next }] })
  expect(await log.markSaved('room', old)).toBe(false)
})

test('a user who may not use consumer groups reads the same', async ({ cluster }) => {
  await cluster.redis.call('ACL', 'SETUSER', 'default', '-xgroup', '-xinfo')
  const log = cluster.openLog()
  const [large, next] = [await log.append('room', LARGE), await log.append('room', SMALL)]
  expect(await log.read('room', large)).toMatchObject({ previous: large, entries: [{ position: next }] })
})

test('nothing is kept of a large entry that is trimmed', async ({ cluster }) => {
  const log = cluster.openLog()
  await log.append('room', LARGE)
  await log.dropBefore('room', await log.append('room', SMALL))
  expect(await cluster.redis.call('XINFO', 'CONSUMERS', STREAM, 'large')).toEqual([])
})
