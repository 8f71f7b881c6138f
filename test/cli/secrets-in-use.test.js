import { expect } from 'vitest'
import { updateWith } from '../support/documents.js'
import { test } from '../support/test.js'

const SECRET = 'hunter2Zq8x'
const CLOSED = `http://${SECRET}:${SECRET}@127.0.0.1:1/${SECRET}?key=${SECRET}`

test('a password that Redis refuses is not printed', async ({ cluster }) => {
  const settings = { REDIS: cluster.redis.url.replace('://', `://nobody:${SECRET}@`), LOG_LEVEL: 'debug' }
  const [server, listing] = await Promise.all([
    cluster.spawn(undefined, settings),
    cluster.run(['docs', 'list'], settings),
  ])
  expect((await fetch(`${server.http}/api/v1/docs/room`)).status).toBe(503)
  await server.untilPrinted(/WRONGPASS/)
  expect(listing.stderr).toContain('WRONGPASS')
  expect(server.output + listing.stderr).not.toContain(SECRET)
})

test("the secrets in the app's URLs are not printed when calls to them fail", async ({ cluster }) => {
  const settings = { AUTH_SECRET: SECRET, AUTH_PERM_CALLBACK: CLOSED, WEBHOOK_URL: CLOSED, LOG_LEVEL: 'debug' }
  const [server, token, source] = await Promise.all([
    cluster.spawn(undefined, settings),
    cluster.run(['token'], settings),
    cluster.run(['import', 'hocuspocus', `http://key:${SECRET}@127.0.0.1:1/bucket`], {
      S3_ACCESS_KEY: 'key',
      S3_SECRET_KEY: SECRET,
    }),
  ])
  const headers = { authorization: `Bearer ${token.stdout.trim()}` }
  expect((await fetch(`${server.http}/api/v1/docs/room`, { headers })).status).toBe(503)
  await cluster.documents().apply('room', updateWith('Saved'))
  await server.untilPrinted(/webhook.*ECONNREFUSED/i)
  expect(source.stderr).toContain('cannot be read')
  expect(server.output + source.stderr).not.toContain(SECRET)
})

test("a key that is written into Postgres's URL in place of its file is not printed", async ({ cluster }) => {
  const { stdout, stderr } = await cluster.run(['check'], { POSTGRES: `${cluster.settings.POSTGRES}&sslkey=${SECRET}` })
  expect(stdout).toContain('sslkey in its URL must be the path of a file')
  expect(stdout + stderr).not.toContain(SECRET)
})
