import { randomUUID } from 'node:crypto'
import { describe, expect, inject, onTestFinished, test } from 'vitest'
import { postgresStore, s3Store } from '../../index.ts'
import { testStore } from '../../integrations/testing/index.ts'
import { listAll } from '../../shared/store/store.ts'
import { explain } from '../../shared/errors.ts'
import { startApp } from '../support/auth.js'
import { temporaryFolder } from '../support/services/child.js'
import { query } from '../support/services/postgres.js'
import { S3_CREDENTIALS } from '../support/services/s3.js'
import { STORES, watched } from '../support/stores.js'

const services = inject('services')

function emptyBackend(name) {
  const folder = temporaryFolder()
  onTestFinished(folder.remove)
  return STORES[name]({ services, folder: folder.path })
}

describe.each(Object.keys(STORES))('%s', (name) => {
  testStore(test, async () => (await emptyBackend(name)).open())

  test('is set up once when several processes start together', async () => {
    const backend = await emptyBackend(name)
    const stores = Array.from({ length: 6 }, () => backend.open())
    await Promise.all(stores.map((store, index) => store.put(`key/${index}`, Uint8Array.of(index))))
    expect(await listAll(stores[0], 'key/')).toHaveLength(6)
    await Promise.all(stores.map((store) => store.close()))
  })
})

test('the suite fails a store that overwrites', async () => {
  const backend = await emptyBackend('Postgres')
  const runs = new Map()
  testStore(runs.set.bind(runs), () => {
    const store = watched(backend.open())
    store.faults.put = (put, key) => store.delete(key).then(() => put())
    return store
  })
  await expect(runs.get('the store keeps the first value of a key')()).rejects.toThrow()
})

test('S3 with a wrong key fails, and does not say that a blob is missing', async () => {
  const store = s3Store({ endpoint: services.s3, credentials: { ...S3_CREDENTIALS, secretAccessKey: 'wrong' } })
  await expect(store.get('key')).rejects.toThrow(/403 SignatureDoesNotMatch/)
  await store.close()
})

test.for([
  ['nothing', ''],
  ['a web page', '<html><body>Back soon</body></html>'],
  ['an error', '<?xml version="1.0"?><Error><Code>InternalError</Code></Error>'],
])('S3 that answers a listing with 200 and %s fails, and does not say that it is empty', async ([, body]) => {
  const { url } = await startApp({ onStop: onTestFinished }, (_, response) => response.end(body))
  const store = s3Store({ endpoint: url, credentials: S3_CREDENTIALS })
  onTestFinished(() => store.close())
  await expect(listAll(store, 'documents/')).rejects.toThrow(/S3 bucket/)
})

test('a Postgres role that may not create tables can use the one that is there', async () => {
  const { settings, open } = await emptyBackend('Postgres')
  const role = `r${randomUUID().slice(0, 8)}`
  const [{ schema }] = await query(settings.POSTGRES, 'SELECT current_schema() AS schema')
  await query(settings.POSTGRES, `CREATE ROLE ${role} LOGIN; GRANT USAGE ON SCHEMA ${schema} TO ${role}`)
  const [owner, limited] = [open(), postgresStore({ url: settings.POSTGRES.replace('yrelay@', `${role}@`) })]

  expect(await limited.get('key').catch(explain)).toMatch(/permission denied for schema/)
  await owner.put('key', Uint8Array.of(1))
  await query(settings.POSTGRES, `GRANT SELECT, INSERT, DELETE ON yrelay_blobs_v1 TO ${role}`)
  expect([...(await limited.get('key'))]).toEqual([1])
  await Promise.all([owner.close(), limited.close()])
})
