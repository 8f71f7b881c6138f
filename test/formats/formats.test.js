import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect } from 'vitest'
import { sqliteLog, sqliteStore } from '../../index.ts'
import { startApp } from '../support/auth.js'
import { query } from '../support/services/postgres.js'
import { startRedis } from '../support/services/redis.js'
import { test, testWith } from '../support/test.js'
import { until } from '../support/until.js'
import { ROOT } from '../support/yrelay.js'
import { LONG_TEXT, ROOM, STORAGE_KEY } from './contents.js'

// What a release has stored must open in every later one, so these fixtures are never changed, only added to.

const FIXTURES = join(ROOT, 'test/fixtures')
const WHOLE = `${LONG_TEXT} saved unsaved`

async function expectToOpen(cluster, parts) {
  const documents = cluster.documents({ ...parts, storageKeys: [STORAGE_KEY] })
  expect((await documents.list()).docs.map(({ name }) => name)).toEqual(['encrypted', 'revived', ROOM])
  expect((await cluster.join(await cluster.server(parts), ROOM)).syncs).toEqual([WHOLE])
  expect(Object.values(await documents.authors(ROOM)).sort()).toEqual(['ada', 'bob', 'cy'])
  expect(await documents.getMeta(ROOM, 'title')).toEqual({ en: 'Plan' })
  const [version] = await documents.listVersions(ROOM)
  expect(version).toMatchObject({ name: 'First draft', authors: ['ada'] })
  expect(await documents.getVersionJson(ROOM, version.id)).toEqual({ text: LONG_TEXT })
  expect([await documents.getJson('encrypted'), await documents.getJson('revived')]).toEqual([
    { text: 'hidden' },
    { text: 'again' },
  ])
  await expect(documents.create('deleted', { text: 'back' })).rejects.toMatchObject({ code: 'deleted' })

  const app = await startApp(cluster, (_, response) => response.end())
  const events = () => app.requests.map(({ body }) => JSON.parse(body))
  const pending = await parts.log.sideLog('webhook').read(ROOM)
  expect(pending.entries).toHaveLength(1)
  // Whatever this machine's clock says of the time of the recording.
  for (const log of [parts.log, parts.log.sideLog('webhook')]) await log.hurry(ROOM)
  cluster.worker({ ...parts, storageKeys: [STORAGE_KEY], webhook: { url: app.url } })
  await until(
    async () =>
      (await parts.log.rooms({ prefix: ROOM, after: '', limit: 1 })).length === 0 &&
      events().some(({ room }) => room === ROOM),
  )
  expect(await documents.getJson(ROOM)).toEqual({ text: WHOLE })
}

describe.each(readdirSync(FIXTURES).filter((name) => name.startsWith('format-')))('%s', (format) => {
  const blobs = Object.entries(JSON.parse(readFileSync(join(FIXTURES, format, 'blobs.json'))))

  async function recordedRedis(cluster) {
    cpSync(join(FIXTURES, format, 'redis.rdb'), join(cluster.folder, 'dump.rdb'))
    const redis = await startRedis({ dir: cluster.folder })
    cluster.onStop(redis.stop)
    return cluster.openLog({ url: redis.url })
  }

  test('opens from SQLite', async ({ cluster }) => {
    cpSync(join(FIXTURES, format), cluster.folder, { recursive: true })
    const parts = {
      log: sqliteLog({ file: join(cluster.folder, 'log.sqlite') }),
      store: sqliteStore({ file: join(cluster.folder, 'store.sqlite') }),
    }
    cluster.onStop(() => Promise.all([parts.log.close(), parts.store.close()]))
    await expectToOpen(cluster, parts)
  })

  test('opens from Redis and Postgres', async ({ cluster }) => {
    const { POSTGRES } = cluster.settings
    await query(POSTGRES, 'CREATE TABLE yrelay_blobs_v1 (key text COLLATE "C" PRIMARY KEY, value bytea NOT NULL)')
    for (const blob of blobs)
      await query(POSTGRES, "INSERT INTO yrelay_blobs_v1 VALUES ($1, decode($2, 'base64'))", blob)
    await expectToOpen(cluster, { log: await recordedRedis(cluster), store: cluster.store })
  })

  testWith({ store: 'S3' })('opens from Redis and S3', async ({ cluster }) => {
    for (const [key, value] of blobs) await cluster.store.put(key, Buffer.from(value, 'base64'))
    await expectToOpen(cluster, { log: await recordedRedis(cluster), store: cluster.store })
  })
})
