import { expect, onTestFinished, test } from 'vitest'
import { redisLog } from '../../index.ts'
import { RedisKeys } from '../../shared/log/redis/keys.ts'
import { startRedis } from '../support/services/redis.js'
import { until } from '../support/until.js'

const ROOMS = Array.from({ length: 20 }, (_, index) => `room-${index}`)
const AT_ONCE = { saveDelay: 0, keepSavedFor: 0, lease: 60_000 }

async function start(settings) {
  const redis = await startRedis(settings)
  const log = redisLog({ url: redis.url, prefix: 'y' })
  onTestFinished(() => log.close().then(redis.stop))
  return { redis, log }
}

const appendToAll = (log) => ROOMS.map((room) => log.append(room, Buffer.from(room)))

async function scriptCalls(redis, work) {
  await redis.call('CONFIG', 'RESETSTAT')
  await work()
  return Number(/cmdstat_evalsha:calls=(\d+)/.exec(await redis.call('INFO', 'commandstats'))[1])
}

async function expectLastEntries(log, rooms, positions) {
  for (const [index, room] of rooms.entries()) {
    expect((await log.read(room)).entries.at(-1)).toEqual({ position: positions[index], payload: Buffer.from(room) })
  }
}

test('appends that are made together cost one command, and so does a look at every queue', async () => {
  const { redis, log } = await start()
  let positions, due
  expect(await scriptCalls(redis, async () => (positions = await Promise.all(appendToAll(log))))).toBe(1)
  expect(await scriptCalls(redis, async () => (due = await log.due(AT_ONCE)))).toBe(1)
  expect(due.toSorted()).toEqual(ROOMS.toSorted())
  await expectLastEntries(log, ROOMS, positions)
})

test('large appends do not share a command', async () => {
  const { redis, log } = await start()
  const appendLarge = () => Promise.all(ROOMS.map((room) => log.append(room, Buffer.alloc(200_000))))
  expect(await scriptCalls(redis, appendLarge)).toBe(ROOMS.length)
})

test('a room whose key is broken fails alone', async () => {
  const { redis, log } = await start()
  await redis.call('SET', new RedisKeys('y', '').stream(ROOMS[7]), 'not a stream')
  const appends = appendToAll(log)
  await expect(appends[7]).rejects.toMatchObject({ cause: { message: expect.stringContaining('WRONGTYPE') } })
  await expectLastEntries(log, ROOMS.toSpliced(7, 1), await Promise.all(appends.toSpliced(7, 1)))
})

test('one address that takes only one shard in a command, as a proxy of a Cluster does, is asked just once for more', async () => {
  const { redis, log } = await start({ 'cluster-enabled': 'yes' })
  await redis.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16383)
  await until(async () => (await redis.call('CLUSTER', 'INFO')).includes('cluster_state:ok'), { interval: 50 })
  await expectLastEntries(log, ROOMS, await Promise.all(appendToAll(log)))
  expect((await log.due(AT_ONCE)).toSorted()).toEqual(ROOMS.toSorted())

  expect(await scriptCalls(redis, () => Promise.all(appendToAll(log)))).toBe(ROOMS.length)
  expect(await redis.call('INFO', 'errorstats')).not.toContain('CROSSSLOT')
})
