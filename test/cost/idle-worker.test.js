import { expect } from 'vitest'
import { updateWith } from '../support/documents.js'
import { commandsDuring } from '../support/redis-commands.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'

const test = testWith({ store: 'SQLite' })
const HOUR = 3_600_000
const SCHEDULE = { saveDelay: 0, keepSavedFor: HOUR, lease: HOUR }

test('an idle worker asks one question for all of its logs, though a version is waiting', async ({ cluster }) => {
  const saves = []
  const { log } = cluster.worker({ versionInterval: HOUR, onSave: (event) => void saves.push(event) })
  await cluster.documents().apply('room', updateWith('a'))
  await until(async () => saves.length > 0 && (await log.rooms({ prefix: '', after: '', limit: 1 })).length === 0)
  const untilLooked = (times) => {
    const end = log.count('due') + times
    return until(() => log.count('due') >= end)
  }
  await untilLooked(5)
  const before = log.count('due')
  const commands = await commandsDuring([cluster.redis], () => untilLooked(20))
  expect(Object.keys(commands)).toEqual(['exists'])
  expect(commands.exists).toBeLessThanOrEqual(log.count('due') - before + 1)
})

test('a scrape and a probe of an idle log cost a command each', async ({ cluster }) => {
  const log = cluster.openLog()
  await log.ping()
  const commands = await commandsDuring([cluster.redis], () => Promise.all([log.ping(), log.backlog()]))
  expect(commands).toEqual({ ping: 1, exists: 1 })
})

test('an idle log finds, unannounced, a new room, one whose wait is over, and a lease that has ended', async ({
  cluster,
}) => {
  const [log, other] = [cluster.openLog(), cluster.openLog()]
  await cluster.redis.call('ACL', 'SETUSER', 'default', '-subscribe')
  expect(await log.due(SCHEDULE)).toEqual([])
  await other.append('room', Buffer.from('edit'))
  expect(await log.due(SCHEDULE)).toEqual(['room'])

  expect(await log.due({ ...SCHEDULE, saveDelay: HOUR })).toEqual([])
  expect(await log.due(SCHEDULE)).toEqual(['room'])

  expect(await log.due({ ...SCHEDULE, saveDelay: HOUR })).toEqual([])
  await other.claim('room', { ...SCHEDULE, lease: 50 })
  await until(async () => (await log.due({ ...SCHEDULE, saveDelay: HOUR })).length === 1)
})

test('a room that another process hurries is due without a wait for the next look', async ({ cluster }) => {
  const [log, other] = [cluster.openLog(), cluster.openLog()]
  const patient = { ...SCHEDULE, saveDelay: HOUR }
  await other.append('room', Buffer.from('edit'))
  await log.due(patient)
  await until(async () => (await cluster.redis.call('PUBSUB', 'CHANNELS')).length === 1)
  await log.due(patient)
  await other.hurry('room')
  await log.subscribe('other', () => {}).confirm()
  expect(await log.due(patient)).toEqual(['room'])
})
