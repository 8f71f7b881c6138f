import { readFileSync } from 'node:fs'
import { Redis } from 'ioredis'
import pg from 'pg'
import { describe, expect, inject } from 'vitest'
import { s3Store } from '../../index.ts'
import { updateWith } from '../support/documents.js'
import { allKeys, allTexts, fixture } from '../support/moving.js'
import { emptySchema } from '../support/services/postgres.js'
import { S3_CREDENTIALS } from '../support/services/s3.js'
import { test, testWith } from '../support/test.js'

const DATA = JSON.parse(readFileSync(fixture('y-redis-data.json'), 'utf8'))
const bytes = (base64) => Buffer.from(base64, 'base64')

/** Each fills a store as y-redis left it, and gives a way to read all of that again. */
const FILL = {
  async Postgres(cluster, { rows }) {
    const pool = new pg.Pool({ connectionString: cluster.settings.POSTGRES })
    cluster.onStop(() => pool.end())
    await pool.query(
      'CREATE TABLE yredis_docs_v1 (room text, doc text, r serial, update bytea, sv bytea, PRIMARY KEY (room, doc, r))',
    )
    for (const { room, doc, r, update, sv } of rows)
      await pool.query('INSERT INTO yredis_docs_v1 VALUES ($1, $2, $3, $4, $5)', [
        room,
        doc,
        r,
        bytes(update),
        bytes(sv),
      ])
    return async () => (await pool.query('SELECT * FROM yredis_docs_v1 ORDER BY r')).rows
  },

  async S3(cluster, { objects }) {
    const address = { endpoint: inject('services').s3, bucket: cluster.settings.S3_BUCKET, credentials: S3_CREDENTIALS }
    const bucket = s3Store({ ...address, prefix: '' })
    cluster.onStop(() => bucket.close())
    for (const [key, value] of Object.entries(objects)) await bucket.put(key, bytes(value))
    return async () => {
      const keys = (await allKeys(bucket)).filter((key) => !key.startsWith('yrelay/'))
      return Promise.all(keys.map(async (key) => [key, await bucket.get(key)]))
    }
  },
}

async function fillRedis(cluster, streams) {
  const redis = new Redis(cluster.redis.url)
  cluster.onStop(() => redis.disconnect())
  for (const [key, entries] of Object.entries(streams))
    for (const { id, m } of entries) await redis.xadd(key, id, 'm', bytes(m))
  return () => Promise.all(Object.keys(streams).map((key) => redis.xrangeBuffer(key, '-', '+')))
}

describe.each([
  ['Postgres', DATA.postgres],
  ['S3', DATA.s3],
])('%s', (store, data) => {
  testWith({ store })('clients dial the same paths, and find saved and unsaved edits', async ({ cluster }) => {
    const readers = [await FILL[store](cluster, data), await fillRedis(cluster, data.streams)]
    const source = () => Promise.all(readers.map((read) => read()))
    const before = await source()

    expect(await cluster.run(['import', 'y-redis'])).toMatchObject({ code: 0, stdout: 'Import: 6 new\n' })
    const server = await cluster.server()
    for (const [path, text] of Object.entries(data.expected)) {
      const client = await cluster.join(server, decodeURIComponent(path))
      expect([new URL(client.socket.url).pathname, client.syncs]).toEqual([`/${path}`, [text]])
    }
    expect(await source()).toEqual(before)

    // Now from the store alone, as for rooms that had been quiet.
    const keys = await allKeys(cluster.store)
    await cluster.redis.call('DEL', ...Object.keys(data.streams))
    expect(await cluster.run(['import', 'y-redis'])).toMatchObject({ code: 0, stdout: 'Import: 5 unchanged\n' })
    expect(await allKeys(cluster.store)).toEqual(keys)
  })
})

test('a long stream is read to its end, and what cannot be used is named', async ({ cluster }) => {
  const edit = (update) => Buffer.from([0, 2, update.length, ...update]).toString('base64')
  const stream = (...updates) => updates.map((update, index) => ({ id: `1-${index}`, m: edit(update) }))
  await FILL.Postgres(cluster, { rows: DATA.postgres.rows.slice(0, 1) })
  await fillRedis(cluster, {
    'y:room:long:index': stream(...Array.from({ length: 600 }, () => updateWith('x'))),
    'y:room:spoilt:index': stream([9, 9], updateWith('Good')),
    'y:room:saved:comments': stream(updateWith('Other')),
  })
  const { code, stderr } = await cluster.run(['import', 'y-redis'])
  expect(stderr).toMatch(/^spoilt: entry 1-0 in Redis: Invalid update/m)
  expect(stderr).toMatch(/^saved \(comments\): only the docid "index"/m)
  expect(code).toBe(2)
  const texts = { long: 'x'.repeat(600), spoilt: 'Good', saved: DATA.postgres.expected.saved }
  expect(await allTexts(cluster.documents())).toEqual(texts)
})

testWith({ store: 'S3' })('it moves from Postgres to S3', async ({ cluster }) => {
  const POSTGRES = await emptySchema(inject('services').postgres)
  await FILL.Postgres({ settings: { POSTGRES }, onStop: (stop) => cluster.onStop(stop) }, DATA.postgres)
  expect(await cluster.run(['import', 'y-redis', POSTGRES])).toMatchObject({ code: 0, stdout: 'Import: 5 new\n' })
  expect(await cluster.newcomerReads('a b')).toBe(DATA.postgres.expected['a%20b'])
})
