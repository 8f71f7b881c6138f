import { randomBytes } from 'node:crypto'
import pg from 'pg'
import { describe } from 'vitest'
import { updateWith } from '../support/documents.js'
import { behindLink } from '../support/linked-store.js'
import { test, testWith } from '../support/test.js'
import { until } from '../support/until.js'

const many = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)))

// These only wait, so they all do it together.
describe.concurrent.each(['Postgres', 'S3'])('%s', (name) => {
  testWith({ store: name })(
    'rooms open and are saved though every pooled connection is silent',
    async ({ cluster, expect }) => {
      const { link, store } = await behindLink(name, (stop) => cluster.onStop(stop), cluster.settings)
      await many(3, (index) => cluster.seed(`room-${index}`, updateWith('abc')))
      const server = await cluster.server({ store })
      await many(30, () => store.list('', { limit: 1 }))
      expect(link.connections).toBeGreaterThanOrEqual(10)

      link.silence()
      const clients = [0, 1, 2].map((index) => cluster.client(server, `room-${index}`))
      const saving = store.put('key', Uint8Array.of(1))
      await until(() => clients.every(({ isSynced }) => isSynced), { timeout: 15_000 })
      expect(clients.map(({ syncs, dials }) => [syncs, dials])).toEqual(Array(3).fill([['abc'], 1]))
      expect(await saving).toBe(true)
    },
  )

  test('a value that stalls midway is fetched again', { timeout: 25_000 }, async ({ expect, onTestFinished }) => {
    const { link, store } = await behindLink(name, onTestFinished)
    const value = randomBytes(1_000_000)
    await store.put('key', value)
    link.silentAfter = 300_000
    expect(value.equals(await store.get('key'))).toBe(true)
    expect(link.silentAfter).toBe(Infinity)
  })
})

describe.concurrent('Postgres alone', () => {
  test('a query that waits for a lock is not cut', async ({ expect, onTestFinished }) => {
    const { link, store, warnings, direct } = await behindLink('Postgres', onTestFinished)
    await store.put('key', Uint8Array.of(1))
    const other = new pg.Client(direct)
    await other.connect()
    onTestFinished(() => other.end())
    await other.query('BEGIN; LOCK yrelay_blobs_v1')
    const reading = store.get('key')
    // The store has asked twice what became of its query.
    await until(() => link.connections >= 3)
    await other.query('COMMIT')
    expect([[...(await reading)], warnings]).toEqual([[1], []])
  })
})
