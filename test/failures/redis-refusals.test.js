import { describe, expect } from 'vitest'
import { openBackends } from '../../shared/backends.ts'
import { Appender } from '../../shared/live/appender.ts'
import { RedisKeys } from '../../shared/log/redis/keys.ts'
import { apiOf, docPath, problemOf } from '../support/api.js'
import { updateWith } from '../support/documents.js'
import { freePort } from '../support/services/child.js'
import { linkTo } from '../support/services/link.js'
import { startLimitingProxy } from '../support/services/redis-proxy.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'

const test = testWith({ store: 'SQLite' })
const MiB = 1024 * 1024
const HUGE = 'x'.repeat(1.5 * MiB)

const limitedBy = (setting) => async (cluster) => {
  await cluster.redis.call('CONFIG', 'SET', setting, MiB)
  return cluster.redis.url
}

const LIMITS = {
  'a proxy that answers with an error': (cluster) => startLimitingProxy(cluster, MiB),
  'a Redis that answers and hangs up': limitedBy('proto-max-bulk-len'),
  'a Redis that only hangs up': limitedBy('client-query-buffer-limit'),
}

describe.each(Object.keys(LIMITS))('%s', (limit) => {
  test('whoever sends too much is told so, and the room goes on', async ({ cluster }) => {
    const log = cluster.openLog({ url: await LIMITS[limit](cluster) })
    const server = await cluster.server({ log })
    const [writer, reader] = [await cluster.join(server), await cluster.join(server)]
    for (const provider of ['y-websocket 3', 'Hocuspocus 4']) {
      const sender = await cluster.join(server, 'room', { provider })
      sender.type(HUGE)
      const told = await until(() => sender.closes[0]?.reason ?? sender.denials[0])
      expect(told).toMatch(/too large for the log/)
      sender.destroy()
    }
    expect(problemOf(await apiOf(server).patch(docPath('room'), updateWith(HUGE)))).toBe('413 too-large')
    const documents = cluster.documents({ log })
    await expect(documents.apply('room', updateWith(HUGE))).rejects.toMatchObject({ code: 'too-large' })

    writer.type('y'.repeat(MiB / 2))
    await reader.untilText(writer.text.toString())
    expect([...writer.closes, ...reader.closes]).toEqual([])
  })
})

function appenderOn(cluster, log) {
  const appender = new Appender('room', openBackends({ log, store: cluster.store, logger: cluster.logger }, 0))
  const append = (source, text) =>
    appender.append({ user: '', source, generation: 1, bytes: updateWith(text) }).then(
      () => 'kept',
      ({ code }) => code,
    )
  return { appender, append }
}

test('of edits that go together, only the refused one and its sender’s later ones fail', async ({ cluster }) => {
  const { appender, append } = appenderOn(cluster, cluster.openLog({ url: await startLimitingProxy(cluster, 100_000) }))
  const [fits, doesNot] = ['a'.repeat(60_000), 'b'.repeat(200_000)]
  const results = [append(1, 'c'), append(2, fits), append(1, doesNot), append(3, fits), append(1, 'd'), append(2, 'e')]
  expect(await Promise.all(results)).toEqual(['kept', 'kept', 'too-large', 'kept', 'too-large', 'kept'])
  expect(appender.waitingBytes).toBe(0)
  expect(new Set(await cluster.newcomerReads())).toEqual(new Set('ace'))
})

test.for([
  ['WRONGTYPE', ['SET', new RedisKeys('y', '').stream('room'), 'not a stream']],
  ['NOPERM', ['ACL', 'SETUSER', 'default', '-evalsha']],
  ['ACL|can.t run this command', ['ACL', 'SETUSER', 'default', '-xadd']],
])('an edit does not wait for ever on %s', async ([cause, command], { cluster }) => {
  await cluster.redis.call(...command)
  expect(await appenderOn(cluster, cluster.openLog()).append(1, 'a')).toBe('unavailable')
  await cluster.untilLogged(new RegExp(`The log refused an edit.*(${cause})`))
})

test('an edit waits while Redis is a replica', async ({ cluster }) => {
  await cluster.redis.call('REPLICAOF', '127.0.0.1', await freePort())
  const result = appenderOn(cluster, cluster.openLog()).append(1, 'a')
  await cluster.untilLogged(/waiting for the log.*READONLY/)
  await cluster.redis.call('REPLICAOF', 'NO', 'ONE')
  expect(await result).toBe('kept')
})

test('an outage is not taken for a limit', async ({ cluster }) => {
  const link = await linkTo(cluster, cluster.redis.port)
  const log = cluster.openLog({ url: `redis://127.0.0.1:${link.port}` })
  await log.append('room', Buffer.from(HUGE))
  link.mode = 'lossy'
  await expect(log.append('room', Buffer.from(HUGE))).rejects.toThrow(/unreachable/)
})

test('what a proxy let in, entry by entry, is read back through it', async ({ cluster }) => {
  const log = cluster.openLog({ url: await startLimitingProxy(cluster, 500_000) })
  const documents = cluster.documents({ log })
  const sizes = [...Array(12).fill(50_000), 450_000, 450_000]
  for (const size of sizes) await documents.apply('room', updateWith('x'.repeat(size)))
  cluster.worker({ log })
  await cluster.untilStored('x'.repeat(sizes.reduce((a, b) => a + b)))
})

test('edits that Redis lost are written again, also if together they are over its limit', async ({ cluster }) => {
  const server = await cluster.server({ log: cluster.openLog({ url: await startLimitingProxy(cluster, MiB) }) })
  const [author, witness] = [await cluster.join(server), await cluster.join(server)]
  for (const letter of 'abc') {
    author.type(letter.repeat(MiB / 2))
    await witness.untilText(author.text.toString())
  }
  const text = author.text.toString()
  await cluster.redis.call('FLUSHALL')
  await cluster.join(server)
  expect((await cluster.newcomerReads()) === text).toBe(true)
})
