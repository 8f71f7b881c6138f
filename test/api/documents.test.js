import { connect } from 'node:net'
import { describe, expect } from 'vitest'
import * as Y from 'yjs'
import { apiOf, problemOf, SETUPS } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { docOf, textOf, typing, updatesOf, updateWith } from '../support/documents.js'
import { shareSocket, untilEvent } from '../support/hocuspocus.js'
import { INVALID_UPDATES } from '../support/invalid-updates.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

describe.each(SETUPS)('%s', (_, test) => {
  test('a write through a server with nobody in the room is seen live elsewhere', async ({ cluster }) => {
    const [idle, busy] = await cluster.servers(2)
    const editor = await cluster.join(busy)
    const api = apiOf(idle)
    expect((await api.put('/docs/room', { text: 'created' })).status).toBe(201)
    await editor.untilText('created')

    const doc = docOf((await api.get('/docs/room')).body)
    const before = Y.encodeStateVector(doc)
    typing(' and patched')(doc)
    expect((await api.patch('/docs/room', Y.encodeStateAsUpdate(doc, before))).status).toBe(204)
    await editor.untilText('created and patched')
  })

  test('a read gives the update, a difference or JSON, and an ETag that only edits change', async ({ cluster }) => {
    const api = apiOf(await cluster.server())
    const [first, second, deletion] = updatesOf(typing('one'), typing(' two'), (doc) =>
      doc.getText('text').delete(0, 1),
    )
    expect(problemOf(await api.get('/docs/room'))).toBe('404 not-found')
    await api.patch('/docs/room', first)
    const since = Buffer.from((await api.get('/docs/room/state-vector')).body).toString('base64url')
    await api.patch('/docs/room', second)
    expect((await api.get(`/docs/room?since=${since}`)).body).toEqual(second)
    expect(await api.json('/docs/room')).toEqual({ text: 'one two' })

    const { body, headers } = await api.get('/docs/room')
    const ifChanged = { 'if-none-match': headers.get('etag') }
    expect(textOf(body)).toBe('one two')
    expect((await api.json('/docs/room/stats')).unsavedBytes).toBeGreaterThan(0)
    cluster.worker()
    await until(async () => String(await cluster.kinds()) === 'base')
    expect(await api.json('/docs/room/stats')).toEqual({ bytes: expect.any(Number), unsavedBytes: 0 })
    expect((await api.get('/docs/room', ifChanged)).status).toBe(304)
    const behindProxy = { 'if-none-match': headers.get('etag').replace(/"$/, '-gzip"') }
    expect((await api.get('/docs/room', behindProxy)).status).toBe(304)
    await api.patch('/docs/room', deletion)
    expect(textOf((await api.get('/docs/room', ifChanged)).body)).toBe('ne two')
  })

  test('a flush saves without a worker, and metadata is shared by servers', async ({ cluster }) => {
    const [one, other] = (await cluster.servers(2)).map((server) => apiOf(server))
    await one.patch('/docs/room', updateWith('flushed'))
    await other.post('/docs/room/flush')
    expect((await cluster.stored()).getText('text').toString()).toBe('flushed')

    for (const value of [{ title: 'Plan' }, null, 0]) {
      await one.put('/docs/room/meta/key', value)
      expect(await other.json('/docs/room/meta/key')).toEqual(value)
    }
    await other.delete('/docs/room/meta/key')
    expect(problemOf(await one.get('/docs/room/meta/key'))).toBe('404 not-found')
  })

  test('presence and messages reach across servers', async ({ cluster }) => {
    const [idle, busy] = await cluster.servers(2)
    const provider = await shareSocket(cluster, busy, 'Hocuspocus 4').join('room')
    provider.awareness.setLocalState({ name: 'Otter' })
    const clients = [{ clientId: provider.document.clientID, state: { name: 'Otter' }, user: null }]
    for (const server of [idle, busy]) {
      await expect
        .poll(() => apiOf(server).json('/docs/room/presence'), { timeout: 20_000 })
        .toEqual({ clients, users: [] })
      await apiOf(server).post('/docs/room/messages', `from ${server.port}`)
      await untilEvent(provider, `stateless from ${server.port}`)
    }
  })

  test('authors last through saves and folds', async ({ cluster }) => {
    const server = await cluster.server({ auth: { publicKey } })
    const api = apiOf(server, tokenFor('rw', { sub: 'backend' }))
    const ada = await cluster.join(server, 'room', { token: tokenFor('rw', { sub: 'ada' }) })
    ada.type('a')
    const authors = { [ada.doc.clientID]: 'ada' }
    await expect.poll(() => api.json('/docs/room/authors'), { timeout: 20_000 }).toEqual(authors)
    cluster.worker()
    await until(async () => String(await cluster.kinds()) === 'base')

    // It sends what ada wrote as well, which stays hers.
    const copy = docOf(Y.encodeStateAsUpdate(ada.doc))
    typing('b')(copy)
    await api.patch('/docs/room', Y.encodeStateAsUpdate(copy))
    await cluster.untilStored('ab')
    await until(async () => String(await cluster.kinds()) === 'base')
    expect(await api.json('/docs/room/authors')).toEqual({ ...authors, [copy.clientID]: 'backend' })
  })
})

test('a bad request names its cause and changes nothing', async ({ cluster }) => {
  const server = await cluster.server({ maxMessageBytes: 70_000, maxDocumentBytes: 30_000 })
  const api = apiOf(server)
  const deep = '['.repeat(30_000) + ']'.repeat(30_000)
  const cases = [
    ...INVALID_UPDATES.flatMap(({ update, reason }) =>
      ['PUT', 'PATCH'].map((method) => [method, '/docs/room', update, '400 invalid-message', reason]),
    ),
    ['PATCH', '/docs/room', {}, '415 unsupported-type', /octet-stream/],
    ['PATCH', '/docs/room', new Uint8Array(70_001), '413 too-large', /MAX_MESSAGE_BYTES/],
    ['PATCH', '/docs/room', updateWith('x'.repeat(30_001)), '413 too-large', /MAX_DOCUMENT_BYTES/],
    ['PUT', '/docs/room', { text: 'x'.repeat(30_001) }, '413 too-large', /MAX_DOCUMENT_BYTES/],
    ['PUT', '/docs/room', '{', '400 invalid-request', /JSON/],
    ['PUT', '/docs/room', [], '400 invalid-request', /object/],
    ['PUT', '/docs/room', { count: 1 }, '400 invalid-request', /"count"/],
    ['PUT', '/docs/room', `{"a":${deep}}`, '400 invalid-request', /nested/],
    ['PUT', '/docs/room', { body: { $xml: [{ content: [] }] } }, '400 invalid-request', /\$xml\[0\]\.type/],
    ['PUT', `/docs/${'a'.repeat(257)}`, {}, '400 invalid-name', /256/],
    ['PUT', '/docs/a%00', {}, '400 invalid-name', /control/],
    ['PUT', '/docs/a%FF', {}, '400 invalid-name', /UTF-8/],
    ['PUT', '/docs/team/plan', {}, '404 not-found', /percent-encoded/],
    ['DELETE', '/docs/team/', undefined, '404 not-found', /percent-encoded/],
    ['PUT', '/docs/room/meta/key', '{', '400 invalid-request', /JSON/],
    ['PUT', '/docs/room/meta/key', deep, '400 invalid-request', /JSON/],
    ['PUT', '/docs/room/meta/key', ['x'.repeat(65_536)], '413 too-large', /metadata/],
    ['POST', '/docs/room/versions', { name: 1 }, '400 invalid-request', /name/],
    ['POST', '/docs/room/versions', {}, '404 not-found', /document/],
    ['POST', '/docs/room/versions/1/restore', undefined, '404 not-found', /version/],
    ['GET', '/docs/room?since=!', undefined, '400 invalid-request', /since/],
    ['GET', '/docs/room?since=BQ', undefined, '400 invalid-message', /state vector/],
    ['GET', '/docs?limit=0', undefined, '400 invalid-request', /limit/],
    ['GET', '/docs?cursor=!', undefined, '400 invalid-request', /cursor/],
  ]
  for (const [method, path, body, problem, detail] of cases) {
    const answer = await api.call(method, path, body)
    expect.soft(problemOf(answer), `${method} ${path}`).toBe(problem)
    expect.soft(answer.body.detail).toMatch(detail)
    expect.soft(answer.headers.get('content-type')).toBe('application/problem+json')
  }
  expect([server.log.count('append'), server.store.count('put')]).toEqual([0, 0])
})

test('an upload that is cut off changes nothing, and is no failure of the server', async ({ cluster }) => {
  const server = await cluster.server()
  const head = 'PUT /api/v1/docs/room HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\n'
  connect(server.port, '127.0.0.1')
    .end(Buffer.concat([Buffer.from(head), updateWith('whole')]))
    .resume()
  expect((await cluster.untilLogged(/cut off/)).level).toBe('info')
  expect(server.store.count('put')).toBe(0)
})

test('a store that fails is an outage, never a missing or an empty document', async ({ cluster }) => {
  await cluster.seed('room', updateWith('stored'))
  const server = await cluster.server()
  const api = apiOf(server)
  server.store.faults.list = () => Promise.reject(new Error('down'))
  for (const path of ['/docs', '/docs/room', '/docs/room/versions', '/docs/room/events', '/docs/room/meta/key'])
    expect(problemOf(await api.get(path))).toBe('503 unavailable')
  expect(problemOf(await api.put('/docs/room', { text: 'start' }))).toBe('503 unavailable')
  delete server.store.faults.list
  expect(await api.json('/docs/room')).toEqual({ text: 'stored' })
})
