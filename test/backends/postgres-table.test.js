import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { expect, inject, onTestFinished } from 'vitest'
import { postgresStore } from '../../index.ts'
import { explain } from '../../shared/errors.ts'
import { listAll } from '../../shared/store/store.ts'
import { updateWith } from '../support/documents.js'
import { emptySchema, query } from '../support/services/postgres.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const { postgres } = inject('services')
const OLD_TABLE = 'CREATE TABLE yrelay_blobs_v1 (key text COLLATE "C" PRIMARY KEY, value bytea NOT NULL)'
const ONE = Uint8Array.of(1)

function open(url) {
  const store = postgresStore({ url })
  onTestFinished(() => store.close())
  return store
}

/** A role that may use the schema of `url`, and the URL that connects as it. */
async function addRole(url, role = `r${randomUUID().slice(0, 8)}`) {
  const [{ schema }] = await query(url, 'SELECT current_schema() AS schema')
  await query(url, `DO $$ BEGIN CREATE ROLE ${role} LOGIN; EXCEPTION WHEN duplicate_object THEN RETURN; END $$`)
  await query(url, `GRANT USAGE ON SCHEMA ${schema} TO ${role}`)
  return { role, schema, url: url.replace('yrelay@', `${role}@`) }
}

const keysSeenBy = ({ url }) => query(url, 'SELECT key FROM yrelay_blobs_v1')

test('default privileges open a new table to nobody', async () => {
  const url = await emptySchema(postgres)
  const [anon, other] = [await addRole(url, 'anon'), await addRole(url)]
  await query(
    url,
    `ALTER DEFAULT PRIVILEGES IN SCHEMA ${anon.schema} GRANT ALL ON TABLES TO anon, ${other.role}, PUBLIC`,
  )
  const store = open(url)
  await store.put('key', ONE)
  for (const role of [anon, other]) {
    await expect(keysSeenBy(role)).rejects.toThrow(/permission denied/)
    await expect(query(role.url, 'TRUNCATE yrelay_blobs_v1')).rejects.toThrow(/permission denied/)
  }
  expect(await open(other.url).get('key').catch(explain)).toMatch(/GRANT SELECT, INSERT, DELETE ON yrelay_blobs_v1/)
  expect(await store.risks()).toEqual([])
})

test("row security hides a new table from anon, but not from a role of one's own, whichever version asks", async () => {
  const url = await emptySchema(postgres)
  const [anon, worker] = [await addRole(url, 'anon'), await addRole(url)]
  expect(await listAll(open(url), '')).toEqual([])
  await query(url, `GRANT SELECT, INSERT, DELETE ON yrelay_blobs_v1 TO anon, ${worker.role}`)

  const store = open(worker.url)
  expect([await listAll(store, ''), await store.get('key'), await store.put('key', ONE)]).toEqual([[], undefined, true])
  await query(anon.url, 'DELETE FROM yrelay_blobs_v1')
  expect([await keysSeenBy(anon), await keysSeenBy(worker)]).toEqual([[], [{ key: 'key' }]])
  expect(await listAll(open(anon.url), '').catch(explain)).toMatch(/row security may be hiding/)
  expect(await store.risks()).toEqual([])
})

test('row security that is turned on under a running server is named, and no document looks empty', async ({
  cluster,
}) => {
  const url = cluster.settings.POSTGRES
  await query(url, OLD_TABLE)
  const key = await cluster.seed('room', updateWith('abc'))
  const limited = await addRole(url)
  await query(url, `GRANT SELECT, INSERT, DELETE ON yrelay_blobs_v1 TO ${limited.role}`)
  const store = open(limited.url)
  expect(await store.get(key)).toBeDefined()

  await query(url, 'ALTER TABLE yrelay_blobs_v1 ENABLE ROW LEVEL SECURITY')
  const client = cluster.client(await cluster.server({ store }))
  await until(() => client.closes.length > 0 || client.isSynced)
  expect(client.syncs).toEqual([])
  const [, mend] = /row security.*run: (CREATE POLICY.*\)):/.exec(await store.get(key).catch(explain))
  await query(url, mend)
  expect((await client.untilSynced()).syncs).toEqual(['abc'])
})

test('check and the start warn of an old table that others can read, until it is mended as they say', async ({
  cluster,
}) => {
  const url = cluster.settings.POSTGRES
  const anon = await addRole(url, 'anon')
  await query(url, `${OLD_TABLE}; GRANT ALL ON yrelay_blobs_v1 TO anon`)
  const [{ code, stdout }, worker] = await Promise.all([cluster.run(['check']), cluster.spawn('worker')])
  expect([code, stdout]).toEqual([0, expect.stringMatching(/warning +Other roles can read.*: anon\./)])
  await worker.untilPrinted(/Other roles can read/)

  await cluster.store.put('key', ONE)
  await query(url, /CREATE POLICY.*/.exec(stdout)[0])
  expect([await keysSeenBy(anon), await cluster.store.risks()]).toEqual([[], []])
  await query(url, 'CREATE POLICY open ON yrelay_blobs_v1 USING (true)')
  expect(await cluster.store.risks()).toEqual([expect.stringContaining(': anon.')])
})

test('a table with the collation of an ICU database is refused, and works once mended as the error says', async () => {
  const name = `d${randomUUID().slice(0, 8)}`
  await query(postgres, `CREATE DATABASE ${name} TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en-US'`)
  onTestFinished(() => query(postgres, `DROP DATABASE ${name} WITH (FORCE)`))
  const url = postgres.replace(/postgres$/, name)
  await query(url, 'CREATE TABLE yrelay_blobs_v1 (key text PRIMARY KEY, value bytea NOT NULL)')
  const store = open(url)
  await query(url, /collation.*Run: (.*)/.exec(await listAll(store, 'a/').catch(explain))[1])
  for (const key of ['a/b', 'a/B']) await store.put(key, ONE)
  expect(await listAll(store, 'a/')).toEqual(['a/B', 'a/b'])
})

test.for([
  ['key text COLLATE "C", value bytea', /no primary key/],
  ['id serial PRIMARY KEY, key text COLLATE "C", value bytea', /no primary key/],
  ['key text COLLATE "C", value bytea, PRIMARY KEY (key, value)', /no primary key/],
  ['key char(200) COLLATE "C" PRIMARY KEY, value bytea', /"key" of type text, but has one of type character$/],
  ['key text COLLATE "C" PRIMARY KEY, value text', /"value" of type bytea, but has one of type text/],
  ['key text COLLATE "C" PRIMARY KEY, data bytea', /"value" of type bytea, but has none/],
  ['key varchar COLLATE "und-x-icu" PRIMARY KEY, value bytea', /collation/],
])('a table of (%s) is refused by name', async ([columns, flaw]) => {
  const url = await emptySchema(postgres)
  await query(url, `CREATE TABLE yrelay_blobs_v1 (${columns})`)
  expect(await open(url).put('key', ONE).catch(explain)).toMatch(flaw)
})

test.for([
  [
    'the documented statements',
    /```sql\n(CREATE TABLE[^`]*)/.exec(readFileSync('docs/deployment.md', 'utf8'))?.[1],
    [],
  ],
  [
    'other columns and orders',
    'CREATE TABLE yrelay_blobs_v1 (id serial, value bytea, key varchar COLLATE "POSIX" UNIQUE)',
    [],
  ],
  ['UNLOGGED', OLD_TABLE.replace('TABLE', 'UNLOGGED TABLE'), [expect.stringContaining('a crash empties it')]],
])('a table made by hand with %s works', async ([, statements, risks]) => {
  const url = await emptySchema(postgres)
  await query(url, statements)
  const store = open(url)
  expect([await store.put('a/b', ONE), await store.put('a/b', ONE)]).toEqual([true, false])
  expect([await listAll(store, 'a/'), [...(await store.get('a/b'))], await store.risks()]).toEqual([
    ['a/b'],
    [1],
    risks,
  ])
})

test('a grant on columns is warned of too', async () => {
  const url = await emptySchema(postgres)
  await addRole(url, 'anon')
  await query(url, `${OLD_TABLE}; GRANT SELECT (key, value) ON yrelay_blobs_v1 TO anon`)
  expect(await open(url).risks()).toEqual([expect.stringContaining(': anon.')])
})
