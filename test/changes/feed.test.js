import { describe, expect } from 'vitest'
import { openBackends } from '../../shared/backends.ts'
import { mergeIn } from '../../shared/documents/merge-in.ts'
import { scan } from '../../shared/update/index.ts'
import { apiOf, problemOf, SETUPS } from '../support/api.js'
import { publicKey, sign, tokenFor } from '../support/auth.js'
import { documentWithImage, updateWith } from '../support/documents.js'
import { commandsDuring } from '../support/redis-commands.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'
import { brief, watchChanges } from './support.js'

const EXPIRED = { code: 'cursor-expired' }
const untilAllSaved = (log) => until(async () => (await log.backlog()).rooms === 0, { interval: 20 })

describe.each(SETUPS)('%s', (_, test) => {
  test('each way in which a document changes is in the feed', async ({ cluster }) => {
    const [documents, { log, store }] = [cluster.documents(), cluster.worker()]
    const backends = openBackends({ log, store }, 0)
    cluster.onStop(() => backends.work.close())
    const feed = await watchChanges(documents)
    let version
    const ways = [
      ['saved ä/😀', () => documents.apply('ä/😀', updateWith('typed'))],
      ['saved made', () => documents.create('made', { text: 'x' })],
      ['saved imported', () => mergeIn(backends, 'imported', scan(updateWith('x')))],
      ['saved made', () => documents.setMeta('made', 'title', 'Plan')],
      ['saved made', () => documents.deleteMeta('made', 'title')],
      ['saved made', async () => (version = await documents.createVersion('made'))],
      ['saved made', () => documents.renameVersion('made', version.id, 'Final')],
      ['saved made', () => documents.deleteVersion('made', version.id)],
      ['deleted made', () => documents.delete('made')],
      ['saved made', () => documents.create('made', { text: 'again' }, { revive: true })],
    ]
    const first = feed.cursor()
    for (const [change, make] of ways) {
      await make()
      await untilAllSaved(log)
      expect(await feed.next(change), String(make)).toEqual([change])
    }
    const all = await documents.changes({ cursor: first })
    expect(brief(all)).toEqual(['saved ä/😀', 'saved imported', 'deleted made', 'saved made'])
    expect(Math.abs(Date.parse(all.changes[3].time) - Date.now())).toBeLessThan(60_000)

    const page = await documents.changes({ cursor: first, limit: 3 })
    expect([page.changes, (await documents.changes({ cursor: page.cursor })).changes].flat()).toEqual(all.changes)
  })

  test('a tenant sees its own changes and usage, and its cursor moves on without them', async ({ cluster }) => {
    const [server, documents] = [await cluster.server({ auth: { publicKey } }), cluster.documents()]
    const tenant = apiOf(server, sign({ sub: 'a', yrooms: { 'a/*': 'admin', 'a/secret': 'rw' } }))
    const start = await tenant.json('/changes')
    expect(start.changes).toEqual([])

    for (const room of ['b/1', 'a/secret']) await documents.setMeta(room, 'k', 1)
    const moved = await tenant.json(`/changes?cursor=${start.cursor}&wait=20`)
    expect(moved).toEqual({ changes: [], cursor: (await documents.changes()).cursor })
    expect(moved.cursor).not.toBe(start.cursor)

    const subscriptions = server.log.count('subscribe')
    const waiting = tenant.json(`/changes?cursor=${moved.cursor}&wait=60000`)
    await until(() => server.log.count('subscribe') > subscriptions)
    for (const room of ['b/2', 'a/1']) await documents.setMeta(room, 'k', 1)
    expect(brief(await waiting)).toEqual(['saved a/1'])
    expect((await tenant.json(`/changes?cursor=${start.cursor}&prefix=b/`)).changes).toEqual([])
    expect(brief(await tenant.json(`/changes?cursor=${start.cursor}&limit=1`))).toEqual(['saved a/1'])

    const update = documentWithImage(50_000)
    for (const room of ['a/1', 'a/2', 'a/gone', 'a/secret', 'b/1']) await documents.create(room, update)
    await documents.delete('a/gone')
    await documents.apply('a/unsaved', updateWith('x'))
    server.store.faults.get = () => Promise.reject(new Error('it was loaded'))
    expect(await tenant.json('/usage')).toEqual({ documents: 3, bytes: 2 * update.length })
    expect(await tenant.json('/usage?prefix=b/')).toEqual({ documents: 0, bytes: 0 })
    expect(await documents.usage({ prefix: 'b/' })).toEqual({ documents: 1, bytes: update.length })

    for (const path of ['/changes', '/usage', '/mirror/names']) {
      expect(problemOf(await apiOf(server, tokenFor('rw')).get(path))).toBe('403 forbidden')
      expect(problemOf(await apiOf(server).get(path))).toBe('401 unauthorized')
    }
    for (const query of ['cursor=', 'cursor=x', 'curser=x', 'limit=0', 'wait=60001'])
      expect(problemOf(await tenant.get(`/changes?${query}`)), query).toBe('400 invalid-request')
    expect(problemOf(await tenant.get(`/changes?cursor=${start.cursor.replace(/\d+$/, '1')}`))).toBe(
      '410 cursor-expired',
    )

    const { cursor } = await documents.changes()
    const expiring = apiOf(server, tokenFor('admin', { exp: Math.ceil(Date.now() / 1000) + 1 }))
    expect(await expiring.json(`/changes?cursor=${cursor}&wait=60000`)).toEqual({ changes: [], cursor })

    const before = server.log.count('subscribe')
    const cutShort = tenant.json(`/changes?cursor=${cursor}&wait=60000`)
    await until(() => server.log.count('subscribe') > before)
    await server.close()
    expect(await cutShort).toEqual({ changes: [], cursor })
  })

  test('the feed is bounded in length and in age', async ({ cluster }) => {
    const log = cluster.openLog()
    const documents = cluster.documents({ log })
    const limits = { most: 3, keepFor: 60_000 }
    for (const name of ['recordChange', 'readChanges']) log.faults[name] = (real, ...args) => real(...args, limits)
    const cursors = []
    for (const room of ['1', '2', '3', '4', '4', '4']) {
      cursors.push((await documents.changes()).cursor)
      await documents.setMeta(room, 'k', 1)
    }
    await expect(documents.changes({ cursor: cursors[0] })).rejects.toMatchObject(EXPIRED)
    expect(brief(await documents.changes({ cursor: cursors[1] }))).toEqual(['saved 2', 'saved 3', 'saved 4'])

    limits.keepFor = 1
    const isExpired = (cursor) =>
      documents.changes({ cursor }).then(
        () => false,
        ({ code }) => code === EXPIRED.code,
      )
    await until(() => isExpired(cursors.at(-1)))
  })
})

const test = testWith({ store: 'SQLite' })

test('Redis: nothing is kept until the feed is read, and it outlasts a full Redis but not a flush', async ({
  cluster,
}) => {
  const acl = '~y:yrelay:* resetchannels &y:yrelay:* +@all -@dangerous +info'.split(' ')
  await cluster.redis.call('ACL', 'SETUSER', 'yrelay', 'on', '>secret', ...acl)
  const log = cluster.openLog({ url: cluster.redis.url.replace('//', '//yrelay:secret@') + '/3' })
  const documents = cluster.documents({ log })
  await documents.setMeta('room', 'k', 1)
  expect(await cluster.redis.call('INFO', 'keyspace')).not.toContain('keys=')

  await documents.apply('room', updateWith('x'))
  await cluster.redis.call('CONFIG', 'SET', 'maxmemory', '1')
  const feed = await watchChanges(documents)
  const worker = cluster.worker({ log })
  await feed.next('saved room')
  await until(async () => /keys=1,expires=1/.test(await cluster.redis.call('INFO', 'keyspace')), { interval: 20 })
  await worker.close()
  await cluster.redis.call('CONFIG', 'SET', 'maxmemory', '0')

  const reads = log.count('readChanges')
  const waiting = documents.changes({ prefix: 'mine', cursor: feed.cursor(), wait: 60_000 })
  await until(() => log.count('readChanges') === reads + 2)
  const commands = await commandsDuring([cluster.redis], async () => {
    for (const room of ['other 1', 'other 2', 'other 3', 'mine']) await log.recordChange(room, 'saved')
    expect(brief(await waiting)).toEqual(['saved mine'])
  })
  expect([log.count('readChanges') - reads, commands.publish, commands.pexpire]).toEqual([3, 4, undefined])
  expect(await cluster.redis.call('ACL', 'LOG')).toEqual([])

  await cluster.redis.call('FLUSHALL')
  await expect(documents.changes({ cursor: feed.cursor() })).rejects.toMatchObject(EXPIRED)
})

test('a change that the log refuses once is still recorded', async ({ cluster }) => {
  const [documents, log] = [cluster.documents(), cluster.openLog()]
  const feed = await watchChanges(documents)
  log.faults.recordChange = () => {
    delete log.faults.recordChange
    return Promise.reject(new Error('not now'))
  }
  cluster.worker({ log })
  await documents.apply('room', updateWith('x'))
  await feed.next('saved room')
  expect(log.count('recordChange')).toBe(2)
})
