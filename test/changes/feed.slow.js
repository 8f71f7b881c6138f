import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, inject } from 'vitest'
import { shardOf } from '../../shared/log/redis/keys.ts'
import { embeddedTest } from '../support/api.js'
import { updateWith } from '../support/documents.js'
import { emptySchema } from '../support/services/postgres.js'
import { startRedisCluster, startSentinel } from '../support/services/redis-groups.js'
import { runSnippet, snippet } from '../support/snippets.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { brief, watchChanges } from './support.js'

const ROOMS = ['a', 'b', 'c', 'd', 'e', 'f']

/** Shows that the feed works, that `lose` expires its cursors, and that it works again. */
async function followThrough(cluster, options, ...losses) {
  const log = cluster.openLog(options)
  const documents = cluster.documents({ log })
  cluster.worker({ log: cluster.openLog(options), lease: 1000 })
  const isBack = () =>
    log.ping().then(
      () => true,
      () => false,
    )
  for (const lose of [...losses, undefined]) {
    // A wait needs the subscriber's connection, which comes back in its own time.
    await until(isBack, { interval: 50 })
    const feed = await watchChanges(documents)
    const waiting = documents.changes({ cursor: feed.cursor(), wait: 60_000 })
    for (const room of ROOMS)
      await until(() =>
        documents.apply(room, updateWith('x')).then(
          () => true,
          () => false,
        ),
      )
    expect((await waiting).changes).not.toEqual([])
    await feed.next(...ROOMS.map((room) => `saved ${room}`))
    if (!lose) return
    await lose()
    const outcome = () =>
      documents.changes({ cursor: feed.cursor() }).then(
        () => 'served',
        ({ code }) => code,
      )
    expect(await until(() => outcome().then((code) => code !== 'unavailable' && code), { interval: 50 })).toBe(
      'cursor-expired',
    )
  }
}

test('a failover under Sentinel expires cursors, although the replica has the feed', async ({ cluster }) => {
  const { master, replica, options } = await startSentinel(cluster)
  await followThrough(cluster, options, async () => {
    await until(async () => (await replica.call('KEYS', '*changes')).length === 1, { interval: 20 })
    await master.kill()
  })
})

test('a flush of any master of a Cluster expires cursors', async ({ cluster }) => {
  const { masters, options } = await startRedisCluster(cluster)
  await followThrough(cluster, options, ...masters.map((master) => () => master.call('FLUSHALL')))
})

test("saves go on while the feed's master is down", async ({ cluster }) => {
  const { masters, masterOf, options } = await startRedisCluster(cluster)
  for (const master of masters) await master.call('CONFIG', 'SET', 'cluster-require-full-coverage', 'no')
  const holderOf = (name) => masterOf(String(shardOf(name)))
  const room = ROOMS.find((name) => holderOf(name) !== holderOf('.'))
  const log = cluster.openLog(options)
  const documents = cluster.documents({ log })
  cluster.worker({ log })
  await log.ping()
  await holderOf('.').kill()
  for (const text of ['one', 'two']) {
    await documents.apply(room, updateWith(text))
    await until(async () => (await log.read(room)).entries.length === 0, { interval: 20 })
  }
  expect((await cluster.documents().getJson(room)).text).toHaveLength(6)
})

test('a write that cannot reach the feed succeeds, and expires cursors', async ({ cluster }) => {
  const [reader, log] = [cluster.documents(), cluster.openLog()]
  const cutOff = cluster.documents({ log })
  const { store } = cluster.worker({ log })
  const refuse = () => Promise.reject(new Error('not now'))
  const writes = [
    [refuse, () => cutOff.setMeta('room', 'k', 1)],
    [() => new Promise(() => {}), () => cutOff.deleteMeta('room', 'k')],
    [refuse, () => cutOff.apply('room', updateWith('x'))],
    // As docs/formats.md has it.
    [refuse, () => store.put('feed/v1.gap/09000000000000-0123456789abcdef', new Uint8Array(1))],
  ]
  for (const [fault, write] of writes) {
    const { cursor } = await reader.changes()
    log.faults.recordChange = fault
    await write()
    await until(async () => (await log.backlog()).rooms === 0, { interval: 20 })
    await expect(reader.changes({ cursor })).rejects.toMatchObject({ code: 'cursor-expired' })
  }
  const feed = await watchChanges(reader)
  await reader.setMeta('room', 'k', 2)
  await feed.next('saved room')

  await cluster.redis.kill()
  await reader.setMeta('room', 'other', 3)
  await reader.deleteMeta('room', 'k')
  expect(await reader.listMeta('room')).toEqual(['other'])
})

test('a restart from a snapshot expires cursors', async ({ cluster }) => {
  await followThrough(cluster, {}, async () => {
    await cluster.redis.call('SAVE')
    await cluster.redis.kill()
    await cluster.redis.start()
  })
})

test('a restored backup is in the feed, with its deletions', async ({ cluster }) => {
  const documents = cluster.documents()
  for (const room of ['kept', 'gone']) await documents.create(room, { text: 'x' })
  await documents.delete('gone')
  await cluster.run(['backup', 'copy'])
  const other = { REDIS_PREFIX: 'other', POSTGRES: await emptySchema(inject('services').postgres) }
  const feed = await watchChanges(cluster.documents({ log: cluster.openLog({ prefix: 'other' }) }))
  expect((await cluster.run(['restore', 'copy'], other)).code).toBe(0)
  await cluster.spawn('worker', other)
  expect(await feed.next('saved kept', 'deleted gone')).toHaveLength(2)
})

embeddedTest('embedded: a wait hears of another process, and the command gives usage', async ({ cluster }) => {
  const documents = cluster.documents()
  await documents.setMeta('room', 'k', 1)
  const feed = await watchChanges(documents)
  const waiting = documents.changes({ cursor: feed.cursor(), wait: 60_000 })
  const [folder, update] = [join(cluster.folder, 'files'), updateWith('x')]
  mkdirSync(folder)
  writeFileSync(join(folder, 'imported'), update)
  await cluster.run(['import', 'files', folder], { REDIS: undefined })
  const other = await cluster.spawn(undefined, { REDIS: undefined })
  expect(brief(await waiting)).toEqual(['saved imported'])
  await other.stop()
  const { stdout } = await cluster.run(['docs', 'usage', 'imp', '--json'], { REDIS: undefined })
  expect(JSON.parse(stdout)).toEqual(await documents.usage())
  expect(JSON.parse(stdout).documents).toBe(1)
})

test('the recipe for a search index keeps up, also after a flush', async ({ cluster }) => {
  const [server, documents, { log }] = [await cluster.server(), cluster.documents(), cluster.worker()]
  const { index, follow } = await runSnippet(snippet('changes.md', 'A search index', 'js', server), {})
  await documents.apply('a/1', updateWith('one'))
  let cursor = await follow()
  await documents.apply('a/2', updateWith('two'))
  while (index.size < 2) cursor = await follow(cursor)
  expect(Object.fromEntries(index)).toEqual({ 'a/1': 'one', 'a/2': 'two' })

  await documents.delete('a/1')
  await until(async () => (await log.backlog()).rooms === 0, { interval: 20 })
  await cluster.redis.call('FLUSHALL')
  await follow(cursor)
  expect(Object.fromEntries(index)).toEqual({ 'a/2': 'two' })
})
