import { appendFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { publicKey } from '../support/auth.js'
import { read } from '../support/settings.js'
import { test } from '../support/test.js'
import { runYrelay, spawnYrelay, untilListening } from '../support/yrelay.js'

const APP = 'PORT=3000\nAUTH_SECRET=my-authjs-session-secret-0123456789abcdef\n'

test('a prefixed name beats a plain one wherever each is written, and a flag beats both', ({ folder }) => {
  writeFileSync(join(folder, 'secret'), 'from a file')
  const { settings } = read(folder, {
    flags: ['--s3-port', '1'],
    variables: { YRELAY_S3_PORT: '2', PORT: '2', YRELAY_WORKER_LEASE: '200', AUTH_SECRET: 'plain', HOST: 'plain' },
    file: `YRELAY_PORT=3\nYRELAY_WORKER_LEASE=300\nYRELAY_AUTH_SECRET_FILE=${join(folder, 'secret')}\nYRELAY_HOST=`,
  })
  expect(settings).toMatchObject({ S3_PORT: 1, PORT: 3, WORKER_LEASE: 200, AUTH_SECRET: 'from a file', HOST: 'plain' })
})

test.for([
  ['the file', { file: `${APP}YRELAY_ONLY=true\nREDIS_URL=x`, variables: { LOG_LEVEL: 'verbose' } }],
  ['the environment', { file: APP, variables: { YRELAY_ONLY: '1', S3_BUCKET: 'uploads', ALLOWED_ORIGIN: 'x' } }],
])('YRELAY_ONLY in %s ignores plain names in silence', ([, sources], { folder }) => {
  const { settings, warnings } = read(folder, sources)
  expect([settings, warnings]).toEqual([read(folder, {}).settings, []])
})

test('with YRELAY_ONLY, a plain name that only yrelay has is reported', ({ folder }) => {
  const { warnings } = read(folder, { file: `YRELAY_ONLY=true\nAUTH_PUBLIC_KEY=${publicKey}` })
  expect(warnings).toEqual([expect.stringMatching(/^AUTH_PUBLIC_KEY is ignored.* YRELAY_AUTH_PUBLIC_KEY/)])
})

test.for([
  [APP, true],
  ['PORT=3000\nDATABASE_URL=x', true],
  ['PORT=3000\nYRELAY_DATA_DIR=x', true],
  ['PORT=4000', false],
  [`${APP}REDIS_PREFIX=mine`, false],
  [`${APP}YRELAY_ONLY=false`, false],
])("names that seem to be an app's own get advice: %j", ([file, isAdvised], { folder }) => {
  expect(read(folder, { file }).warnings).toEqual(isAdvised ? [expect.stringMatching(/PORT.*YRELAY_ONLY=true/)] : [])
})

test.for([
  [{ file: 'YRELAY_PORT=80a' }, /^YRELAY_PORT \(from /],
  [{ flags: ['--port', '80a'] }, /^--port \(from a flag/],
  [{ file: 'YRELAY_ONLY=perhaps' }, /^YRELAY_ONLY .* takes true or false/],
  [{ file: 'YRELAY_S3_PORT=1\nYRELAY_S3_PORT_FILE=x' }, /^YRELAY_S3_PORT and YRELAY_S3_PORT_FILE are both set/],
  [{ file: 'YRELAY_ONLY=true\nYRELAY_REDIS=redis://x' }, /^YRELAY_REDIS needs a store: set YRELAY_S3_ENDPOINT/],
  [{ file: `${APP}YRELAY_AUTH_PUBLIC_KEY=${publicKey}` }, /^YRELAY_AUTH_PUBLIC_KEY and AUTH_SECRET[^]*YRELAY_ONLY=/],
  [{ file: 'LOG_LEVEL=verbose' }, /^LOG_LEVEL [^]*YRELAY_ONLY=true/],
])('a mistake names the setting as it was written: %$', ([sources, message], { folder }) => {
  expect(() => read(folder, sources)).toThrow(message)
})

test("in an app's .env, keygen's lines give the server its key", async ({ folder }) => {
  const run = async (...args) => (await runYrelay(args, {}, { cwd: folder })).stdout
  writeFileSync(join(folder, '.env'), `${APP}YRELAY_ONLY=true\nYRELAY_PORT=0\nYRELAY_HOST=127.0.0.1\n`)
  appendFileSync(join(folder, '.env'), await run('keygen'))
  const server = spawnYrelay([], {}, { cwd: folder })
  onTestFinished(() => server.stop())
  const [{ http }, token] = await Promise.all([untilListening(server), run('token', '--grant', '*=admin')])
  const list = async (headers) => (await fetch(`${http}/api/v1/docs`, { headers })).status
  expect([await list({}), await list({ authorization: `Bearer ${token.trim()}` })]).toEqual([401, 200])
})

test('what fails later is also named as it was written', async ({ folder }) => {
  const other = createServer()
  await new Promise((resolve) => other.listen(0, '127.0.0.1', resolve))
  onTestFinished(() => other.close())
  const { stderr } = await runYrelay([], { YRELAY_PORT: other.address().port }, { cwd: folder })
  expect(stderr).toContain('is in use. Set YRELAY_PORT to another')

  const settings = { YRELAY_REDIS: 'redis://127.0.0.1:1', POSTGRES: 'postgres://127.0.0.1:1/app' }
  const worker = spawnYrelay(['worker'], settings, { cwd: folder })
  onTestFinished(() => worker.stop())
  await worker.untilPrinted(/Check YRELAY_REDIS\./)
  expect((await runYrelay(['check'], settings, { cwd: folder })).stdout).toContain('Check YRELAY_REDIS.')
})
