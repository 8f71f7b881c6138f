import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect } from 'vitest'
import * as Y from 'yjs'
import { postgresStore } from '../../index.ts'
import { explain } from '../../shared/errors.ts'
import { updateWith } from '../support/documents.js'
import { temporaryFolder } from '../support/services/child.js'
import { query, startPostgres } from '../support/services/postgres.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { runYrelay } from '../support/yrelay.js'

const folder = temporaryFolder()
const [certificate, key] = ['server.crt', 'server.key'].map((name) => join(folder.path, name))
let postgres

beforeAll(async () => {
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1']
  const newKey = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', key]
  execFileSync('openssl', ['req', '-x509', ...newKey, ...subject, '-out', certificate], { stdio: 'pipe' })
  postgres = await startPostgres({ fsync: 'off' })
  // Postgres writes the files itself, since it takes a key only if it owns it.
  for (const [name, file] of Object.entries({ 'server.crt': certificate, 'server.key': key })) {
    const [{ id }] = await query(postgres.url, 'SELECT lo_from_bytea(0, $1) AS id', [readFileSync(file)])
    await query(postgres.url, 'SELECT lo_export($1, $2)', [id, name])
  }
  const [{ data_directory }] = await query(postgres.url, 'SHOW data_directory')
  execFileSync('chmod', ['600', join(data_directory, 'server.key')])
  await query(postgres.url, 'ALTER SYSTEM SET ssl = on')
  await query(postgres.url, 'SELECT pg_reload_conf()')
  await until(async () => (await query(postgres.url, 'SHOW ssl'))[0].ssl === 'on')
})

afterAll(() => postgres.stop().then(folder.remove))

async function connectWith(parameters, host = '127.0.0.1') {
  const store = postgresStore({ url: `${postgres.url.replace('127.0.0.1', host)}?${parameters}` })
  const encrypted = "SELECT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'yrelay'"
  try {
    await store.get('key')
    return (await query(postgres.url, `${encrypted} ORDER BY backend_start DESC`))[0].ssl ? 'encrypted' : 'plain'
  } catch (error) {
    return explain(error)
  } finally {
    await store.close()
  }
}

const run = (args, settings) => runYrelay(args, settings, { cwd: folder.path })

test('with sslmode=require and a private authority, the error names two forms, and both work', async () => {
  const forms = (await connectWith('sslmode=require')).match(/sslmode=(verify-full\S+|no-verify)/g)
  expect(forms).toHaveLength(2)
  for (const form of forms) expect(await connectWith(form.replace('FILE', certificate))).toBe('encrypted')
  expect(await connectWith('uselibpqcompat=true&sslmode=require')).toBe('encrypted')
  expect(await connectWith('sslmode=disable&sslrootcert=system')).toBe('plain')
})

test('a certificate for another name is refused, with the form that takes it', async () => {
  const refusal = await connectWith(`sslmode=verify-ca&sslrootcert=${certificate}`, 'localhost')
  const form = /another host name.* (uselibpqcompat\S+)/.exec(refusal)[1]
  expect(await connectWith(form.replace('FILE', certificate), 'localhost')).toBe('encrypted')
})

test("sslrootcert=system trusts the system's authorities, and no others", async () => {
  expect(await connectWith('sslrootcert=system')).toMatch(/unknown authority/)
  const POSTGRES = `${postgres.url}?sslmode=verify-full&sslrootcert=system`
  for (const name of ['SSL_CERT_FILE', 'NODE_EXTRA_CA_CERTS'])
    expect(await run(['check'], { POSTGRES, [name]: certificate })).toMatchObject({ code: 0, stderr: '' })
})

test("an import from y-redis's Postgres takes the same URLs, and pg prints nothing", async ({ cluster }) => {
  await query(postgres.url, 'CREATE TABLE yredis_docs_v1 (room text, doc text, r serial, update bytea, sv bytea)')
  const update = Y.convertUpdateFormatV1ToV2(updateWith('abc'))
  await query(postgres.url, "INSERT INTO yredis_docs_v1 (room, doc, update) VALUES ('room', 'index', $1)", [update])
  const importFrom = (parameters) =>
    cluster.run(['import', 'y-redis', `${postgres.url}?${parameters}`], { SSL_CERT_FILE: certificate })
  const [refused, taken] = await Promise.all([importFrom('sslmode=require'), importFrom('sslrootcert=system')])
  expect(refused.stderr).toContain('sslmode=no-verify')
  expect(refused.stderr).not.toContain('SECURITY WARNING')
  expect(taken).toMatchObject({ code: 0, stdout: 'Import: 1 new\n' })
})
