import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'dotenv'
import { expect } from 'vitest'
import { test, testWith } from '../support/test.js'
import { until } from '../support/until.js'
import { dial } from '../support/wire.js'
import { ROOT, runYrelay } from '../support/yrelay.js'

const NO_SERVICES = { REDIS: '', POSTGRES: '' }

test('keygen and token give a server its key and a client its way in', async ({ cluster }) => {
  writeFileSync(join(cluster.folder, '.env'), (await cluster.run(['keygen'])).stdout)
  const token = (await cluster.run(['token', '--user', 'ada', '--grant', 'team/*=rw'])).stdout.trim()
  const server = await cluster.spawn('server')
  expect((await cluster.join(server, 'team/plan', { token })).syncs).toEqual([''])
  expect((await dial(`${server.url}/other?yauth=${token}`)).status).toBe(403)
  expect(server.output).not.toContain(token)
})

testWith({ store: 'S3' })('check tries each service, and hides secrets', async ({ cluster }) => {
  const { code, stdout } = await cluster.run(['check'], { AUTH_SECRET: 'hunter2' })
  expect(stdout).toContain('AUTH_SECRET is shorter than 32 bytes')
  expect(stdout).toMatch(/ok +log: Redis at/)
  expect(stdout).toMatch(/ok +store: S3 at/)
  expect(stdout).not.toMatch(/hunter2|testsecret|If-None-Match/)
  expect(code).toBe(0)
})

test('check names each service that fails', async ({ cluster }) => {
  const { code, stdout } = await cluster.run(['check'], {
    REDIS: 'redis://:hunter2@127.0.0.1:1',
    POSTGRES: 'postgres://app:hunter2@127.0.0.1:1/app',
    AUTH_SECRET: 'hunter2',
    AUTH_PERM_CALLBACK: 'http://127.0.0.1:1/',
  })
  expect(stdout).toMatch(/FAILED +Redis at .*ECONNREFUSED.*Check REDIS/)
  expect(stdout).toMatch(/FAILED +Postgres at .*ECONNREFUSED.*Check POSTGRES/)
  expect(stdout).toMatch(/FAILED +AUTH_PERM_CALLBACK.*ECONNREFUSED/)
  expect(stdout).not.toContain('hunter2')
  expect(code).toBe(1)
})

test('a service that is down at the start is named and waited for', async ({ cluster }) => {
  await cluster.redis.kill()
  const server = await cluster.spawn('server')
  await server.untilPrinted(/Redis at .* cannot be used .*Waiting for it/)
  expect((await fetch(`${server.http}/healthz`)).status).toBe(200)
  const waiting = await fetch(`${server.http}/readyz`)
  expect([waiting.status, await waiting.json()]).toEqual([503, { status: 'waiting', down: ['log'] }])

  await cluster.redis.start()
  await until(async () => (await fetch(`${server.http}/readyz`)).ok, { interval: 100 })
  await cluster.join(server)
})

test('a start that cannot work says why, with no stack', async ({ cluster }) => {
  writeFileSync(join(cluster.folder, 'file'), '')
  const cases = [
    [['worker'], NO_SERVICES, /`yrelay worker` needs REDIS and a store/],
    [['server'], { AUTH_PERM_CALLBACK: 'http://127.0.0.1:1' }, /AUTH_PERM_CALLBACK needs a key/],
    [['server'], { PORT: cluster.redis.port }, /is in use. Set PORT/],
    [[], { ...NO_SERVICES, DATA_DIR: 'file' }, /SQLite at .* Check DATA_DIR/],
    [['sever'], {}, /unknown command 'sever'/],
    [['token'], {}, /needs AUTH_PRIVATE_KEY or AUTH_SECRET/],
  ]
  for (const [args, settings, message] of cases) {
    const { code, stderr } = await cluster.run(args, settings)
    expect([code, stderr]).toEqual([1, expect.stringMatching(message)])
    expect(stderr).not.toContain('    at ')
  }
})

test('a key that is appended to .env gets a line of its own', ({ folder }) => {
  writeFileSync(join(folder, '.env'), '# No line break after this')
  const script = '"$0" "$1" keygen --storage >> .env'
  execFileSync('sh', ['-c', script, process.execPath, `${ROOT}dist/cli/main.js`], { cwd: folder })
  expect(Object.keys(parse(readFileSync(join(folder, '.env'))))).toEqual(['STORAGE_KEYS'])
})

test('a switch does not take the command after it for its value', async ({ folder }) => {
  const { stdout } = await runYrelay(['--s3-ssl', 'false', '--auth-disabled', 'check'], {}, { cwd: folder })
  expect(stdout).toMatch(/S3_SSL +false +\(from a flag[^]*AUTH_DISABLED +true +\(from a flag/)
})
