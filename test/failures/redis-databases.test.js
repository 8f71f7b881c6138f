import { expect } from 'vitest'
import { redisLog } from '../../index.ts'
import { EVERY_PROCESS } from '../../shared/log/log.ts'
import { RedisKeys } from '../../shared/log/redis/keys.ts'
import { STORES } from '../support/stores.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'

const test = testWith({ store: 'SQLite' })
const STREAM = new RedisKeys('y', '').stream('room')

async function listen(log, room) {
  const notices = []
  const subscription = log.subscribe(room, (notice) => notices.push(notice))
  await subscription.confirm()
  return () => subscription.confirm().then(() => notices)
}

test('deployments on two databases share neither text nor cursors', async ({ cluster }) => {
  const pairs = []
  for (const name of ['0', '1']) {
    const store = (await STORES.SQLite({ folder: `${cluster.folder}/${name}` })).open()
    cluster.onStop(() => store.close())
    const server = () => cluster.server({ log: cluster.openLog({ url: `${cluster.redis.url}/${name}` }), store })
    pairs.push({ name, writer: await cluster.join(await server()), reader: await cluster.join(await server()) })
  }
  for (const round of [1, 2]) {
    for (const { name, writer, reader } of pairs) {
      writer.awareness.setLocalState({ name: name.repeat(round) })
      writer.type(name)
      await until(() => reader.text.length >= round && reader.others.includes(name.repeat(round)))
    }
  }
  expect(pairs.map(({ reader }) => [reader.text.toString(), ...reader.others])).toEqual([
    ['00', '00'],
    ['11', '11'],
  ])
})

test('no news of one database or prefix is heard in another, under the documented ACL', async ({ cluster }) => {
  await cluster.redis.call('ACL', 'SETUSER', 'default', 'resetchannels', '&y:yrelay:*')
  const { url } = cluster.redis
  const options = [{ url }, { url: `${url}/1` }, { url: `${url}?db=11` }, { prefix: 'y:yrelay:1' }]
  const logs = options.map((each) => cluster.openLog(each))
  const rooms = ['room', 'db1:log:room', '}:db1:', EVERY_PROCESS]
  const heard = await Promise.all(logs.flatMap((log) => rooms.map((room) => listen(log, room))))
  const expected = []
  for (const [index, log] of logs.entries()) {
    for (const room of rooms) {
      const payload = Buffer.from(index + room)
      const position = await log.append(room, payload)
      await log.markSaved(room, position)
      await log.broadcast(room, payload)
      expected.push([
        { type: 'entry', previous: undefined, position, payload },
        { type: 'saved', position },
        { type: 'broadcast', message: payload },
      ])
    }
  }
  expect(await Promise.all(heard.map((notices) => notices()))).toEqual(expected)
})

test.for([0, 1])('in database %i, news that names no database is only a reason to read', async (db, { cluster }) => {
  const heard = await listen(cluster.openLog({ url: `${cluster.redis.url}/${db}` }), 'room')
  await cluster.redis.call('PUBLISH', STREAM, 'e 1-0/abcdefgD0 foreign')
  await cluster.redis.call('PUBLISH', STREAM, 's1-0/abcdefgD0')
  expect((await heard()).map(({ type, payload }) => [type, payload])).toEqual(Array(2).fill(['entry', undefined]))
})

test.for([
  [{ url: 'redis://127.0.0.1:1/one' }, /must be a number/],
  [{ url: 'redis://127.0.0.1:1?db=-1' }, /must be a number/],
  [{ url: 'redis://127.0.0.1:1/1?db=2' }, /two databases, 1 and 2/],
  [{ url: ['redis://127.0.0.1:1/1', 'redis://127.0.0.1:2/2'], sentinelName: 'main' }, /two databases/],
  [{ url: 'redis://127.0.0.1:1/1', cluster: true }, /only database 0/],
])('%j is refused', ([options, message]) => {
  expect(() => redisLog(options)).toThrow(message)
})

test('a database that Redis refuses, at first or on a reconnect, is never replaced by database 0', async ({
  cluster,
}) => {
  const append = (log) => log.append('room', Buffer.from('edit')).catch(({ cause }) => cause.message)
  expect(await append(cluster.openLog({ url: `${cluster.redis.url}/99` }))).toBe('database 99 was refused')

  const log = cluster.openLog({ url: `${cluster.redis.url}/1` })
  await append(log)
  await cluster.redis.call('ACL', 'SETUSER', 'default', '-select')
  await cluster.redis.call('CLIENT', 'KILL', 'TYPE', 'normal')
  await until(async () => (await append(log)) === 'database 1 was refused')
  expect(await cluster.redis.call('DBSIZE')).toBe(0)
  await cluster.redis.call('ACL', 'SETUSER', 'default', '+select')
  await until(async () => /^\d+-\d+\//.test(await append(log)))
  expect(await cluster.redis.call('DBSIZE')).toBe(0)
})
