import { closeSync, openSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { createLogger } from '../../cli/logging.ts'
import { apiOf, docPath, follow } from '../support/api.js'
import { publicKey, sign, tokenFor } from '../support/auth.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { sdkFor } from '../support/y-sweet.js'

const options = { auth: { publicKey }, auditLog: true }
const address = '127.0.0.1'
const linesOf = ({ lines }, audit, user) => lines.filter((line) => line.audit === audit && line.user === user)

test('each protocol’s join and leave has one line, and typing has none', async ({ cluster }) => {
  const server = await cluster.server(options)
  const providers = {
    'y-websocket': 'y-websocket 3',
    hocuspocus: 'Hocuspocus 4',
    'y-sweet': 'y-sweet',
    polling: 'HTTP',
  }
  const clients = await Promise.all(
    Object.entries(providers).map(([sub, provider]) =>
      cluster.join(server, 'room', { provider, token: tokenFor('rw', { sub }) }),
    ),
  )
  const events = await follow(cluster, server, 'room', { authorization: `Bearer ${tokenFor('rw', { sub: 'events' })}` })
  await sdkFor(server.url, tokenFor('admin', { sub: 'y-sweet' })).checkStore()
  for (const client of clients) client.type('x')
  for (const client of clients) await client.untilText('xxxx')
  expect(cluster.lines.filter(({ audit }) => audit === 'leave')).toEqual([])
  for (const client of clients) client.destroy()
  events.stop()
  await server.close()

  for (const protocol of [...Object.keys(providers), 'events']) {
    const who = { user: protocol, room: 'room', address, protocol, access: 'rw' }
    expect(linesOf(cluster, 'join', protocol)).toMatchObject([who])
    expect(linesOf(cluster, 'leave', protocol)).toMatchObject([who])
    expect(linesOf(cluster, 'write', protocol)).toEqual([])
  }
})

test('a recheck of a client that only names itself is no leave and no join', async ({ cluster }) => {
  const server = await cluster.server({ historyKeep: 'forever', auditLog: true })
  const client = await cluster.join(server, 'room', { params: { user: 'ann' } })
  await apiOf(server).post('/docs/room/recheck')
  // It reaches the server's room after the recheck.
  await apiOf(server).put('/docs/room/content/text?format=text', 'later', { 'content-type': 'text/plain' })
  await client.untilText('later')
  expect(cluster.lines.flatMap(({ audit }) => (audit === 'join' || audit === 'leave' ? audit : []))).toEqual(['join'])
})

test('a refusal names the user, room and cause on each protocol, with the audit log or without', async ({
  cluster,
}) => {
  const server = await cluster.server(options)
  const stranger = (sub) => sign({ sub, yrooms: {} })
  const ways = {
    upgrade: { token: stranger('upgrade') },
    socket: { params: { token: stranger('socket') } },
    hocuspocus: { provider: 'Hocuspocus 4', token: stranger('hocuspocus') },
    polling: { provider: 'HTTP', token: stranger('polling') },
  }
  for (const way of Object.values(ways)) cluster.client(server, 'plan', way)
  await apiOf(server, stranger('http')).get('/docs/plan')
  for (const user of [...Object.keys(ways), 'http']) {
    const refusal = { user, room: 'plan', code: 'forbidden', cause: 'No access to this document' }
    expect(await until(() => linesOf(cluster, 'refusal', user)[0])).toMatchObject({ ...refusal, address })
    expect(linesOf(cluster, undefined, user)[0]).toMatchObject({ ...refusal, message: 'Refused a client' })
  }

  await apiOf(await cluster.server({ auth: { publicKey } }), tokenFor('rw', { sub: 'late', exp: 1 })).get('/docs/plan')
  expect(cluster.lines.filter(({ user }) => user === 'late')).toMatchObject([
    { room: 'plan', cause: expect.stringContaining('expired') },
  ])
})

test('the command logs writes, and no text of a user’s makes a line', async ({ cluster }) => {
  const settings = { AUTH_PUBLIC_KEY: publicKey, AUDIT_LOG: true, TRUST_PROXY: '127.0.0.1', RATE_LIMIT: 2 }
  const server = await cluster.spawn('server', settings)
  const user = 'ann"}\u2028\u202e{"audit":"join'
  const api = apiOf(server, tokenFor('rw', { sub: user }))
  await api.put(docPath('a\n{"audit":"join"}'), {}, { 'x-forwarded-for': '"}' })
  await api.put(docPath('plan'), { map: { a: 1 } }, { 'x-forwarded-for': '198.51.100.7' })
  await api.get(docPath('plan'))
  await server.untilPrinted(/"audit":"refusal".*rate-limited.*\n/)
  expect(server.output).not.toMatch(/[\u2028\u202e]/)
  const lines = server.output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  expect(lines.filter(({ audit }) => audit)).toMatchObject([
    { audit: 'refusal', user, room: null, address, code: 'invalid-name' },
    { audit: 'write', user, room: 'plan', address: '198.51.100.7', method: 'PUT', route: '/api/v1/docs/{room}' },
    { audit: 'refusal', user, room: 'plan', code: 'rate-limited' },
  ])
})

test('the line of a copy names its source', async ({ cluster }) => {
  const api = apiOf(await cluster.server(options), tokenFor('rw', { sub: 'ann' }))
  // It starts as a token does.
  const original = 'surveyJanuaryResultsFinal.2026.draft'
  await api.put(docPath(original), { text: 'x' })
  await api.put(`${docPath('draft')}?from=${original}`)
  expect(linesOf(cluster, 'write', 'ann').map(({ room, from }) => [room, from])).toEqual([
    [original, undefined],
    ['draft', original],
  ])
})

test.for([false, true])('a line has no raw control and no token (terminal: %s)', async (isTTY, { cluster }) => {
  const fd = openSync(join(cluster.folder, 'log'), 'w')
  const logger = await createLogger('info', { fd, isTTY })
  logger.info({ room: 'a\u2029b\u009bc\u2066d' }, 'A client joined')
  logger.warn({ room: `a&token=${tokenFor('rw')}` }, 'A save failed')
  closeSync(fd)
  expect(readFileSync(join(cluster.folder, 'log'), 'utf8')).toMatch(/"room":"a&token=\(token \w{8}\)"/)
  expect(readFileSync(join(cluster.folder, 'log'), 'utf8')).toContain(String.raw`"room":"a\u2029b\u009bc\u2066d"`)
})

test('no line holds a token or content', async ({ cluster }) => {
  const token = tokenFor('rw')
  const api = apiOf(await cluster.server(options), token)
  const path = docPath('plan', '/content/text')
  const refused = [
    await api.put(docPath('plan'), '{"text": CONFIDENTIAL}'),
    await api
      .put(`${path}?format=text`, 'CONFIDENTIAL', { 'content-type': 'text/plain' })
      .then(() => api.patch(path, { edits: [{ find: 'CONFIDENTIAL too', replace: '' }] })),
    await api.patch(path, { CONFIDENTIAL: 1, edits: [{ append: 'x' }] }),
  ]
  for (const { body } of refused) expect(body.detail).toContain('CONFIDENT')
  const authorize = (event) => Promise.reject(new Error(`Cannot read\n${event.token}`))
  await apiOf(await cluster.server({ authorize, auditLog: true }), token).get(`/docs/plan/events?token=${token}`)

  const server = await cluster.server(options)
  await apiOf(server).get(docPath(`plan?token=${token}`))
  const mistyped = cluster.client(server, `plan&token=${token}`)
  await until(() => cluster.lines.some(({ audit, room }) => audit && /^plan&token=\(token \w{8}\)$/.test(room)))
  mistyped.destroy()

  expect(cluster.lines.filter(({ audit, protocol }) => audit === 'refusal' && protocol === 'http')).toHaveLength(5)
  expect(JSON.stringify(cluster.lines)).not.toMatch(/CONFIDENT|eyJ|\\n/)
})

test('nor does the line about a hook that fails at a recheck, on a message or with its content', async ({
  cluster,
}) => {
  const token = tokenFor('rw')
  let isFailing = false
  const server = await cluster.server({
    authorize(event) {
      if (isFailing) throw new Error(`Cannot read ${event.token}`)
      return { user: 'ann', access: 'rw' }
    },
    initialContent: ({ room }) =>
      room === 'new' ? { root: { $xml: [{ CONFIDENTIAL: 1 }] }, CONFIDENTIAL: 1 } : undefined,
    onStateless: ({ payload }) => Promise.reject(Object.assign(new Error(`No ${token}`), { payload })),
  })
  const client = await cluster.join(server, 'plan', { provider: 'Hocuspocus 4', token })
  client.provider.sendStateless('CONFIDENTIAL')
  await cluster.untilLogged(/onStateless hook failed/)
  cluster.client(server, 'new', { token })
  await cluster.untilLogged(/initialContent hook failed.*not valid content/)
  isFailing = true
  await cluster.documents().recheck('plan')
  await cluster.untilLogged(/could not be rechecked/)
  expect(JSON.stringify(cluster.lines)).not.toMatch(/CONFIDENT|eyJ/)
})
