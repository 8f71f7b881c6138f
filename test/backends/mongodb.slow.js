import { randomBytes, randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { BSON, MongoClient } from 'mongodb'
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { mongodbStore } from '../../index.ts'
import { testStore } from '../../integrations/testing/index.ts'
import { explain } from '../../shared/errors.ts'
import { listAll } from '../../shared/store/store.ts'
import { INSTALL_TIME } from '../support/package.js'
import { startMongod, startReplicaSet } from '../support/services/mongodb.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'

const LARGE = randomBytes(40_000_000)

let mongod
let client

beforeAll(async () => {
  mongod = await startMongod()
  client = new MongoClient(mongod.url)
  return () => client.close().then(mongod.stop)
}, INSTALL_TIME)

function emptyDatabase(query = '') {
  const db = client.db(randomUUID())
  const url = `${mongod.url}/${db.databaseName}${query}`
  const open = () => mongodbStore({ url })
  const store = open()
  onTestFinished(() => store.close())
  return { db, url, open, store, countPieces: () => db.collection('yrelay_pieces_v1').countDocuments() }
}

testStore(test, () => emptyDatabase().open())

test('of two racing puts over 16 MB one wins whole, and its delete leaves nothing', async () => {
  const { store, countPieces } = emptyDatabase()
  const values = [LARGE, LARGE.subarray(20_000_000)]
  const created = await Promise.all(values.map((value) => store.put('key', value)))
  expect(created.toSorted()).toEqual([false, true])
  expect(values[created.indexOf(true)].equals(await store.get('key'))).toBe(true)
  await store.delete('key')
  expect(await countPieces()).toBe(0)
})

test('a put that fails halfway shows nothing, and its pieces are removed hours later', async () => {
  const { store, open, countPieces } = emptyDatabase()
  await store.put('kept', LARGE)
  const kept = await countPieces()
  const failPoint = (mode) =>
    client
      .db('admin')
      .command({ configureFailPoint: 'failCommand', mode, data: { failCommands: ['insert'], closeConnection: true } })
  await failPoint({ skip: 3 })
  await expect(store.put('key', LARGE)).rejects.toThrow('MongoDB')
  await failPoint('off')
  expect([await store.get('key'), await listAll(store, '')]).toEqual([undefined, ['kept']])

  async function piecesAfterSweep() {
    const other = open()
    await other.delete('anything')
    await other.close()
    return countPieces()
  }
  expect(await piecesAfterSweep()).toBe(kept + 3)
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 7 * 3_600_000)
  onTestFinished(() => clock.mockRestore())
  expect(await piecesAfterSweep()).toBe(kept)
  expect(LARGE.equals(await store.get('kept'))).toBe(true)
})

test('the recorded layout is read, and a missing piece is a failure, not a missing blob', async () => {
  const { db, store } = emptyDatabase()
  const recorded = BSON.EJSON.parse(readFileSync(new URL('../fixtures/mongodb-1.json', import.meta.url), 'utf8'))
  for (const [name, records] of Object.entries(recorded)) await db.collection(name).insertMany(records)
  const text = async (key) => Buffer.from(await store.get(key)).toString()
  expect([await text('small'), await text('large')]).toEqual(['one', 'two pieces'])
  await db.collection('yrelay_pieces_v1').deleteOne({})
  expect(await store.get('large').catch(explain)).toBe('MongoDB: A piece of large is missing')
})

test('a URL cannot turn acknowledgements off', async () => {
  const { store } = emptyDatabase('?w=0&readPreference=secondary')
  expect([await store.put('key', Uint8Array.of(1)), await store.put('key', Uint8Array.of(2))]).toEqual([true, false])
})

test('a collection that ignores case is refused', async () => {
  const { db, store } = emptyDatabase()
  await db.createCollection('yrelay_blobs_v1', { collation: { locale: 'en', strength: 2 } })
  expect(await store.get('key').catch(explain)).toMatch(/has a collation/)
})

testWith({
  store() {
    const url = `${mongod.url}/${randomUUID()}`
    return { settings: { MONGODB: url }, open: () => mongodbStore({ url }) }
  },
})('the command saves to MONGODB, and checks it', async ({ cluster }) => {
  expect((await cluster.run(['docs', 'list'])).stderr).toContain('Nothing was ever stored in MongoDB')
  const client = await cluster.join(await cluster.spawn())
  client.type('Hello')
  await cluster.untilStored('Hello')
  expect(await cluster.run(['check'])).toMatchObject({ code: 0, stdout: expect.stringContaining('MongoDB at') })

  const MONGODB = 'mongodb://ann:s3cret@127.0.0.1:1,127.0.0.1:2/app?serverSelectionTimeoutMS=100'
  const { code, stderr } = await cluster.run(['docs', 'list'], { MONGODB })
  expect([code, stderr]).toEqual([5, expect.stringContaining('MongoDB at mongodb://ann:(hidden)@127.0.0.1:1/app')])
  expect(stderr).not.toMatch(/(connect ECONNREFUSED \S+): \1/)
})

describe('a replica set', () => {
  let set
  beforeAll(async () => {
    set = await startReplicaSet(mongod.programs)
    return set.stop
  }, 120_000)

  testWith({
    store: () => ({ settings: { MONGODB: set.url }, open: () => mongodbStore({ url: set.url }) }),
  })('loses no edit and no history when its primary is killed', { timeout: 120_000 }, async ({ cluster }) => {
    const options = { historyKeep: 'forever' }
    cluster.worker(options)
    const client = await cluster.join(await cluster.server(options))
    const text = client.doc.getText('text')
    const typist = setInterval(() => client.type('x'), 20)
    cluster.onStop(() => clearInterval(typist))
    const untilMoreIsSaved = async () => {
      const { length } = text
      const documents = cluster.documents({ log: cluster.openLog({ prefix: randomUUID() }) })
      const saved = () => documents.getJson('room').catch((error) => expect(error.code).toBe('unavailable') && null)
      await until(async () => (await saved())?.text?.length > length, { timeout: 60_000, interval: 100 })
    }
    await untilMoreIsSaved()
    await set.killPrimary()
    await untilMoreIsSaved()
    clearInterval(typist)

    await cluster.untilStored(text.toString())
    const { runs } = await cluster.documents(options).blame('room', 'text')
    expect(runs.flatMap((run) => (run.time ? run.text : [])).join('')).toBe(text.toString())
  })
})
