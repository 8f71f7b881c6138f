import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { MongoClient } from 'mongodb'
import { beforeAll, expect } from 'vitest'
import { typing, updatesOf, updateWith } from '../support/documents.js'
import { allTexts } from '../support/moving.js'
import { install, INSTALL_TIME, run } from '../support/package.js'
import { temporaryFolder } from '../support/services/child.js'
import { startMongod } from '../support/services/mongodb.js'
import { test } from '../support/test.js'

/** Past the 15 MB at which the provider splits an update. */
const LONG = randomBytes(8_000_000).toString('hex')

let programs
let uri

async function writeDocuments(app) {
  const { MongodbPersistence } = createRequire(join(app, 'package.json'))('y-mongodb-provider')
  const provider = new MongodbPersistence(uri)
  for (const name of ['team/a%20b', 'flushed']) {
    for (const update of updatesOf(typing('One, '), typing('two 🙂'))) await provider.storeUpdate(name, update)
  }
  await provider.flushDocument('flushed')
  await provider.setMeta('flushed', 'owner', { id: 1 })
  await provider.storeUpdate('split', updateWith(LONG))
  await provider.destroy()

  const spread = new MongodbPersistence(`${uri}-spread`, { multipleCollections: true })
  for (const name of ['one', 'two']) await spread.storeUpdate(name, updateWith(name))
  await spread.destroy()

  for (const collectionName of ['live', 'staging']) {
    const twin = new MongodbPersistence(`${uri}-twins`, { collectionName })
    await twin.storeUpdate('notes', updateWith(collectionName))
    await twin.destroy()
  }
}

beforeAll(async () => {
  const folder = temporaryFolder()
  const mongod = await startMongod('mongo-tools=100')
  programs = mongod.programs
  uri = `${mongod.url}/app`
  await writeDocuments(await install(join(folder.path, 'app'), 'y-mongodb-provider@0.2', 'yjs@13'))
  return () => mongod.stop().then(folder.remove)
}, INSTALL_TIME)

test.for(['--jsonFormat=relaxed', '--jsonFormat=canonical', '--jsonArray', '--pretty'])(
  'what y-mongodb-provider stored is imported from mongoexport %s',
  async (form, { cluster }) => {
    const source = ['--uri', uri, '--collection', 'yjs-writings']
    await run(cluster.folder, join(programs, 'mongoexport'), ...source, form, '--out', 'export.json')
    expect(readFileSync(join(cluster.folder, 'export.json')).includes('"part"')).toBe(true)

    expect(await cluster.run(['import', 'mongodb', 'export.json'])).toMatchObject({
      code: 0,
      stdout: 'Import: 3 new\n',
    })
    const { split, ...others } = await allTexts(cluster.documents())
    expect(others).toEqual({ 'team/a b': 'One, two 🙂', flushed: 'One, two 🙂' })
    expect(split === LONG, 'the split update is whole').toBe(true)
  },
)

test('a live database is imported with its metadata, again and again', async ({ cluster }) => {
  const documents = cluster.documents()
  expect(await cluster.run(['import', 'mongodb', uri, '--dry-run'])).toMatchObject({ code: 0 })
  expect(await documents.getMeta('flushed', 'owner')).toBe(undefined)

  expect(await cluster.run(['import', 'mongodb', uri])).toMatchObject({ code: 0, stdout: 'Import: 3 new\n' })
  const { split, ...others } = await allTexts(documents)
  expect(others).toEqual({ 'team/a b': 'One, two 🙂', flushed: 'One, two 🙂' })
  expect(split === LONG, 'the split update is whole').toBe(true)
  expect(await documents.getMeta('flushed', 'owner')).toEqual({ id: 1 })

  await documents.setMeta('flushed', 'owner', 'changed here')
  expect((await cluster.run(['import', 'mongodb', uri])).stdout).toBe('Import: 3 unchanged\n')
  expect(await documents.getMeta('flushed', 'owner')).toBe('changed here')
})

test("each document's own collection is found, and the app's others are left alone", async ({ cluster }) => {
  const client = new MongoClient(`${uri}-spread`)
  await client.db().collection('users').insertOne({ name: 'Ann' })
  await client.close()
  expect(await cluster.run(['import', 'mongodb', `${uri}-spread`])).toMatchObject({ code: 0, stderr: '' })
  expect(await allTexts(cluster.documents())).toEqual({ one: 'one', two: 'two' })
})

test('a password that is refused is not printed', async ({ cluster }) => {
  const { code, stderr } = await cluster.run(['import', 'mongodb', uri.replace('//', '//ann:s3cret@')])
  expect([code, stderr]).toEqual([1, expect.stringContaining('Authentication failed')])
  expect(stderr).not.toContain('s3cret')
})

test('documents of one name in two collections are not mixed', async ({ cluster }) => {
  const { code, stderr } = await cluster.run(['import', 'mongodb', `${uri}-twins`])
  expect([code, stderr]).toEqual([2, expect.stringContaining('notes: it is in live and staging')])
  expect(await cluster.run(['import', 'mongodb', `${uri}-twins#live`])).toMatchObject({ code: 0 })
  expect(await allTexts(cluster.documents())).toEqual({ notes: 'live' })
})
