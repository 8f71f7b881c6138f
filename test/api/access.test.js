import { request } from 'node:http'
import jwt from 'jsonwebtoken'
import { describe, expect } from 'vitest'
import { encodeRequest } from '../../integrations/client/wire.ts'
import { apiOf, docPath, follow, problemOf, SETUPS } from '../support/api.js'
import { publicKey, sign, startCallback, tokenFor } from '../support/auth.js'
import { updateWith } from '../support/documents.js'
import { ROOM_NAMES } from '../support/names.js'
import { test } from '../support/test.js'

const auth = { publicKey }
/** Far quicker to verify than a key pair, for the test that makes thousands of requests. */
const secret = 'a secret of at least thirty-two bytes'
const LEVELS = ['no-access', 'read-only', 'rw', 'admin']

/** Method, path below the document, the access that it needs, its status then, and a body. */
const ROUTES = [
  ['GET', '', 'read-only', 200],
  ['PUT', '', 'rw', 409, { text: 'again' }],
  ['PATCH', '', 'rw', 204, updateWith('more')],
  ['GET', '/state-vector', 'read-only', 200],
  ['GET', '/authors', 'read-only', 200],
  ['GET', '/stats', 'read-only', 200],
  ['GET', '/presence', 'read-only', 200],
  ['GET', '/events', 'read-only', 200],
  ['POST', '/sync', 'read-only', 200, encodeRequest('sync', 0, new Uint8Array(), Uint8Array.of(0))],
  ['GET', '/content', 'read-only', 200],
  ['GET', '/content/{root}', 'read-only', 200],
  ['PUT', '/content/{root}', 'rw', 204, [1]],
  ['PATCH', '/content/{root}', 'rw', 204, { edits: [] }],
  ['GET', '/meta', 'read-only', 200],
  ['GET', '/meta/{key}', 'read-only', 200],
  ['PUT', '/meta/{key}', 'rw', 204, 1],
  ['DELETE', '/meta/{key}', 'rw', 204],
  ['POST', '/flush', 'rw', 204],
  ['POST', '/recheck', 'admin', 204],
  ['POST', '/messages', 'rw', 204, 'hello'],
  ['GET', '/versions', 'read-only', 200],
  ['POST', '/versions', 'rw', 201],
  ['GET', '/versions/{id}', 'read-only', 200],
  // History is off here.
  ['GET', '/history', 'rw', 409],
  ['GET', '/diff/{root}', 'rw', 409],
  ['GET', '/blame/{root}', 'rw', 409],
  ['GET', '/attributions', 'rw', 409],
  ['POST', '/restore', 'admin', 409, { at: '2020-01-01T00:00:00Z' }],
  ['POST', '/rollback', 'admin', 409, { user: 'nobody' }],
  ['DELETE', '/history', 'admin', 409],
  ['POST', '/merge', 'rw', 404, { from: 'no such copy' }],
  ['GET', '/mirror', 'admin', 200],
  ['POST', '/mirror/update?generation=1', 'admin', 200, Uint8Array.of(1, 1, 0)],
  ['GET', `/mirror/attachment?generation=1&id=pruned&stamp=${'0'.repeat(14)}-${'0'.repeat(16)}`, 'admin', 404],
  ['GET', '/mirror/versions/{id}', 'admin', 200],
  ['POST', '/versions/{id}/restore', 'admin', 204],
  ['PATCH', '/versions/{id}', 'rw', 200, { name: 'Final' }],
  ['DELETE', '/versions/{id}', 'admin', 204],
  ['DELETE', '', 'admin', 204],
]

test('the routes that are tested are those of the OpenAPI document, which needs no token', async ({ cluster }) => {
  const { paths } = await apiOf(await cluster.server({ auth })).json('/openapi.json')
  const described = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { description }]) => `${method.toUpperCase()} ${path} ${description}`),
  )
  const tested = ROUTES.map(
    ([method, path, needs]) => `${method} /docs/{room}${path.split('?')[0]} Needs ${needs} access.`,
  )
  const across = ['/docs', '/changes', '/usage', '/mirror/names'].map((path) => `GET ${path} Needs admin access.`)
  expect(described.sort()).toEqual([...across, ...tested].sort())
})

describe.each(SETUPS)('%s', (setup, test) => {
  const rooms = setup === 'embedded' ? ROOM_NAMES.slice(0, 2) : ROOM_NAMES

  test('each route, for each level of access and each awkward name', async ({ cluster }) => {
    const server = await cluster.server({ auth: { secret } })
    const admin = apiOf(server, jwt.sign({ sub: 'admin', yrooms: { '*': 'admin' } }, secret))
    const creations = await Promise.all(rooms.map((room) => admin.put(docPath(room), { name: room })))
    expect(creations.map(({ status }) => status)).toEqual(rooms.map(() => 201))
    const names = (await admin.json('/docs')).docs.map(({ name }) => name)
    expect(names).toEqual(rooms.toSorted((a, b) => Buffer.from(a).compare(Buffer.from(b))))

    async function tryRoutes(room) {
      expect(await admin.json(docPath(room))).toEqual({ name: room })
      await admin.put(docPath(room, `/meta/${encodeURIComponent(room)}`), [room])
      const { id } = (await admin.post(docPath(room, '/versions'))).body
      // Admin of every other room, so that a name which is read wrongly shows.
      const tokens = LEVELS.map((level) => jwt.sign({ sub: level, yrooms: { '*': 'admin', [room]: level } }, secret))
      for (const [method, route, needs, status, body] of ROUTES) {
        const path = docPath(room, route.replace(/{key}|{root}/, encodeURIComponent(room)).replace('{id}', id))
        const statuses = []
        for (const token of [undefined, ...tokens]) {
          const headers = token ? { authorization: `Bearer ${token}` } : {}
          const answer = await (route === '/events'
            ? follow(cluster, server, room, headers)
            : apiOf(server, token).call(method, path, body, { 'yrelay-client': 'the-same-for-all-tokens' }))
          statuses.push(answer.status)
        }
        const expected = LEVELS.map((_, index) => (index >= LEVELS.indexOf(needs) ? status : 403))
        expect(statuses, `${method} ${path}`).toEqual([401, ...expected])
      }
    }
    await Promise.all(rooms.map(tryRoutes))
    expect(await admin.json('/docs')).toEqual({ docs: [], cursor: null })
  }, 120_000)

  test('a tenant lists its own documents, saved or not, and no cursor shows another’s', async ({ cluster }) => {
    const [server, documents] = [await cluster.server({ auth }), cluster.documents()]
    for (const room of ['a/1', 'a/secret', 'b/1', 'handbook', 'handbook 2']) await documents.create(room, { text: 'x' })
    for (const room of ['a/2', 'b/2', 'c/1']) await documents.apply(room, updateWith('unsaved'))
    const yrooms = { 'a/*': 'admin', 'a/secret': 'rw', 'b/*': 'rw', handbook: 'admin' }
    const tenant = apiOf(server, sign({ sub: 'a', yrooms }))

    const names = []
    for (let cursor = ''; cursor !== null;) {
      const page = await tenant.json(`/docs?limit=1&cursor=${cursor}`)
      names.push(...page.docs.map(({ name }) => name))
      cursor = page.cursor
      if (cursor) expect(Buffer.from(cursor, 'base64url').toString()).toBe(names.at(-1))
    }
    expect(names).toEqual(['a/1', 'a/2', 'handbook'])
    expect((await tenant.json('/docs?prefix=a')).docs).toEqual([{ name: 'a/1' }, { name: 'a/2' }])
    expect((await tenant.json('/docs?prefix=b/')).docs).toEqual([])
    expect(problemOf(await apiOf(server, tokenFor('rw')).get('/docs'))).toBe('403 forbidden')
    expect(problemOf(await apiOf(server).get('/docs'))).toBe('401 unauthorized')
  })
})

test('the permission callback decides, and its outage is no refusal', async ({ cluster }) => {
  const callback = await startCallback(cluster, { writer: 'rw', reader: 'read-only' })
  const server = await cluster.server({ auth: callback.auth })
  const as = (sub) => apiOf(server, sign({ sub }))
  expect(problemOf(await as('reader').put(docPath('a/b'), {}))).toBe('403 forbidden')
  expect((await as('writer').put(docPath('a/b'), {})).status).toBe(201)
  expect(problemOf(await as('stranger').get(docPath('a/b')))).toBe('403 forbidden')
  expect(callback.asked[0]).toEqual({ room: 'a/b', user: 'reader' })
  callback.respond = (_, response) => response.writeHead(500).end()
  expect(problemOf(await as('writer').get(docPath('a/b')))).toBe('503 unavailable')
})

test('pages may call it as ALLOWED_ORIGINS says, and can read its problems', async ({ cluster }) => {
  const origin = 'https://app.example'
  const api = apiOf(await cluster.server({ auth, allowedOrigins: [origin] }), tokenFor('rw'))
  const asking = { 'access-control-request-method': 'PATCH', 'access-control-request-headers': 'authorization' }
  const preflight = await api.call('OPTIONS', '/docs/room', undefined, { origin, ...asking })
  expect(Object.fromEntries(preflight.headers)).toMatchObject({
    'access-control-allow-origin': origin,
    'access-control-allow-methods': expect.stringContaining('PATCH'),
    'access-control-allow-headers': 'authorization',
  })
  const missing = await api.get('/docs/room', { origin })
  expect([missing.status, missing.headers.get('access-control-allow-origin')]).toEqual([404, origin])
  const refused = await api.put('/docs/room', {}, { origin: 'https://other.example' })
  expect([refused.status, refused.headers.get('access-control-allow-origin')]).toEqual([403, null])

  const { headers } = await apiOf(await cluster.server({ auth }), tokenFor('rw')).get('/docs/room', { origin })
  expect(headers.get('access-control-allow-origin')).toBe(origin)
  expect(headers.get('access-control-allow-credentials')).toBe(null)
})

test('with no key, a page from another origin or host name cannot reach it', async ({ cluster }) => {
  const statusOf = (server, headers) =>
    new Promise((resolve, reject) => {
      request(`${server.http}/api/v1/docs`, { headers }, (response) => resolve(response.resume().statusCode))
        .on('error', reject)
        .end()
    })
  const [local, opened] = await Promise.all([cluster.server(), cluster.server({ auth: { disabled: true } })])
  expect(await statusOf(local, { origin: 'http://localhost:5173' })).toBe(200)
  for (const headers of [{ origin: 'https://other.example' }, { origin: 'null' }, { host: 'other.example' }]) {
    expect([await statusOf(local, headers), await statusOf(opened, headers)]).toEqual([403, 200])
  }
})
