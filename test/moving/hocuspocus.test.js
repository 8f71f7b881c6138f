import { randomUUID } from 'node:crypto'
import { copyFileSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { DatabaseSync } from '@photostructure/sqlite'
import { expect, inject } from 'vitest'
import { s3Store } from '../../index.ts'
import { allTexts, fixture } from '../support/moving.js'
import { S3_CREDENTIALS } from '../support/services/s3.js'
import { testWith } from '../support/test.js'

const test = testWith({ provider: 'Hocuspocus 4' })
const FILE = fixture('hocuspocus/documents.sqlite')
const NAMES = ['notes', 'Notes', 'team/plan', 'a b', 'a%20b', 'Übersicht']
const TEXTS = Object.fromEntries(NAMES.map((name) => [name, `Notes 😀 for ${name}.`]))

test('its SQLite file is imported, and left as it was', async ({ cluster }) => {
  const copy = join(cluster.folder, 'db.sqlite')
  copyFileSync(FILE, copy)
  expect(await cluster.run(['import', 'hocuspocus', copy])).toMatchObject({ code: 0, stdout: 'Import: 6 new\n' })
  expect(await allTexts(cluster.documents())).toEqual(TEXTS)
  expect(await cluster.newcomerReads('a%20b')).toBe(TEXTS['a%20b'])
  expect(readFileSync(copy)).toEqual(readFileSync(FILE))
})

test('its bucket is imported, and a mistyped one is not created', async ({ cluster }) => {
  const [endpoint, name] = [inject('services').s3, randomUUID()]
  const settings = { S3_ACCESS_KEY: S3_CREDENTIALS.accessKeyId, S3_SECRET_KEY: S3_CREDENTIALS.secretAccessKey }
  const run = (path) => cluster.run(['import', 'hocuspocus', `${endpoint}/${path}`], settings)
  expect(await run(name)).toMatchObject({ code: 1, stderr: expect.stringContaining('NoSuchBucket') })

  // The S3 extension stores the same bytes as the SQLite one, under `{prefix}{name}.bin`.
  const bucket = s3Store({ endpoint, bucket: name, prefix: '', credentials: S3_CREDENTIALS })
  const database = new DatabaseSync(FILE, { readOnly: true })
  cluster.onStop(() => Promise.all([bucket.close(), database.close()]))
  for (const row of database.prepare('SELECT * FROM documents').all())
    await bucket.put(`hocuspocus-documents/${row.name}.bin`, row.data)

  expect(await run(name)).toMatchObject({ code: 0, stdout: 'Import: 6 new\n' })
  expect(await run(`${name}/hocuspocus-documents`)).toMatchObject({ code: 0, stdout: 'Import: 6 unchanged\n' })
  expect(await allTexts(cluster.documents())).toEqual(TEXTS)
})

test('a file of another kind is refused by name', async ({ cluster }) => {
  const { code, stderr } = await cluster.run(['import', 'hocuspocus', fixture('y-redis-data.json')])
  expect([code, stderr]).toEqual([1, expect.stringMatching(/y-redis-data.json cannot be read: .*not a database/)])
})
