import { randomUUID } from 'node:crypto'
import { cpSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, inject } from 'vitest'
import { s3Store } from '../../index.ts'
import { updateWith } from '../support/documents.js'
import { allTexts, fixture, writeFiles } from '../support/moving.js'
import { S3_CREDENTIALS } from '../support/services/s3.js'
import { test } from '../support/test.js'

const STORE = fixture('y-sweet/store')
const TEXTS = { notes: 'notes 😀', 'Not_merged-1': 'More notes 😀' }
const dataOf = (name) => readFileSync(join(STORE, name, 'data.ysweet'))

test('its folder is imported, and each damaged document is named', async ({ cluster }) => {
  const folder = join(cluster.folder, 'store')
  cpSync(STORE, folder, { recursive: true })
  writeFiles(folder, {
    'cut/data.ysweet': dataOf('notes').subarray(0, -1),
    'plain/data.ysweet': updateWith('not a map'),
    'other/file': 'no document',
    README: 'no document',
  })
  const { code, stdout, stderr } = await cluster.run(['import', 'y-sweet', folder])
  expect([code, stdout]).toEqual([2, 'Import: 1 empty, 2 failed, 2 new\n'])
  for (const name of ['cut', 'plain']) expect(stderr).toMatch(new RegExp(`${name}.*data.ysweet is cut off`))
  expect(await allTexts(cluster.documents())).toEqual(TEXTS)
})

test('its bucket is imported, below a prefix', async ({ cluster }) => {
  const [endpoint, name] = [inject('services').s3, randomUUID()]
  const bucket = s3Store({ endpoint, bucket: name, prefix: '', credentials: S3_CREDENTIALS })
  cluster.onStop(() => bucket.close())
  for (const docId of readdirSync(STORE)) await bucket.put(`app/${docId}/data.ysweet`, dataOf(docId))
  await bucket.put('app-2/other/data.ysweet', dataOf('notes'))

  const settings = { S3_ACCESS_KEY: S3_CREDENTIALS.accessKeyId, S3_SECRET_KEY: S3_CREDENTIALS.secretAccessKey }
  const outcome = await cluster.run(['import', 'y-sweet', `${endpoint}/${name}/app`], settings)
  expect(outcome).toMatchObject({ code: 0, stdout: 'Import: 1 empty, 2 new\n' })
  expect(await allTexts(cluster.documents())).toEqual(TEXTS)
})
