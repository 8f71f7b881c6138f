import { once } from 'node:events'
import { createServer } from 'node:http'
import { createYjsProvider } from '@y-sweet/client'
import { DocConnection, DocumentManager } from '@y-sweet/sdk'
import jwt from 'jsonwebtoken'
import { expect } from 'vitest'
import * as Y from 'yjs'
import { apiOf, embeddedTest as test } from '../support/api.js'
import { publicKey, sign, tokenFor } from '../support/auth.js'
import { textOf, updateWith } from '../support/documents.js'
import { PROXIES } from '../support/services/proxies.js'
import { runSnippet, snippet } from '../support/snippets.js'
import { until } from '../support/until.js'
import { dial, hex, wire } from '../support/wire.js'
import { sdkFor, Y_SWEET_SECRET as secret } from '../support/y-sweet.js'

const auth = { publicKey }
const statusOf = (call) =>
  call.then(
    () => 200,
    ({ cause }) => cause.status ?? cause.code,
  )
const dialWith = ({ url, docId, token }) => dial(`${url}/${docId}?token=${token}`)
const post = (url, body, headers) => fetch(url, { method: 'POST', body, headers })

/** The stock provider, which dials the URL that the server chose. */
function joinWith(cluster, clientToken) {
  const options = { provider: 'y-sweet', authEndpoint: async () => clientToken }
  return cluster.join({}, clientToken.docId, options)
}

test('the example in docs/y-sweet.md saves an edit', async ({ cluster }) => {
  const code = snippet('y-sweet.md', 'Set it up', 'js', await cluster.server({ auth }))
  const { provider, doc } = await runSnippet(code, { DocumentManager, createYjsProvider, Y, token: tokenFor('admin') })
  cluster.onStop(() => {
    // Or it would dial again for ever.
    provider.connect = () => {}
    provider.destroy()
    doc.destroy()
  })
  await until(() => !provider.hasLocalChanges)
  expect(await cluster.documents().getJson('notes')).toEqual({ text: 'Hello' })
})

test('the SDK creates, reads and changes documents, beside its provider and others', async ({ cluster }) => {
  const refused = updateWith('refused')
  const beforeUpdate = ({ update }) => !Buffer.from(update).includes('refused')
  const server = await cluster.server({ auth, beforeUpdate })
  const sdk = sdkFor(server.url, tokenFor('admin'))
  expect(await sdk.checkStore()).toEqual({ ok: true })

  const { docId } = await sdk.createDocWithContent(updateWith('Hello'))
  const client = await joinWith(cluster, await sdk.getOrCreateDocAndToken(docId, { userId: 'ada' }))
  const other = await cluster.join(server, docId, { token: tokenFor('rw') })
  client.type(', world')
  await other.untilText('Hello, world')
  expect(textOf(await sdk.getDocAsUpdate(docId))).toBe('Hello, world')
  expect((await cluster.documents().authors(docId))[client.doc.clientID]).toBe('ada')

  await sdk.createDoc('empty')
  expect([...(await sdk.getDocAsUpdate('empty'))]).toEqual([0, 0])
  const mistakes = [
    sdk.createDoc('a/b'),
    sdk.createDoc('a'.repeat(257)),
    sdk.getClientToken('absent'),
    sdk.getClientToken(docId, { authorization: 'admin' }),
    sdk.getClientToken(docId, { userId: '' }),
    sdk.getClientToken(docId, { validForSeconds: -1 }),
    sdk.updateDoc(docId, hex('ff')),
    sdk.updateDoc(docId, refused),
  ]
  expect(await Promise.all(mistakes.map(statusOf))).toEqual([400, 400, 404, 400, 400, 400, 400, 403])

  const socket = await dialWith(await sdk.getClientToken(docId))
  socket.send(hex('66 02 01 01'))
  expect(await socket.closed).toEqual({ code: 4400, reason: expect.stringContaining('not one number') })
  const { paths } = await (await fetch(`${server.http}/y-sweet/openapi.json`)).json()
  expect(Object.keys(paths)).toHaveLength(5)

  const storeless = await cluster.server()
  storeless.store.faults.list = storeless.store.faults.get = () => Promise.reject(new Error('down'))
  expect(await sdkFor(storeless.url).checkStore()).toEqual({ ok: false, error: 'The store is unavailable' })
})

test('a client token grants no more than its minter, and is good for nothing else', async ({ cluster }) => {
  // Even a secret that is used twice does not make one kind of token pass for the other.
  const server = await cluster.server({ auth: { secret } })
  const tokenOf = (yrooms, more) => jwt.sign({ sub: 'backend', yrooms, ...more }, secret)
  const minter = tokenOf({ 'a-*': 'admin', b: 'rw', c: 'read-only' })
  const sdk = sdkFor(server.url, minter)
  for (const name of ['a-1', 'a-2', 'b']) await sdk.createDoc(name)
  const refused = [sdk.getClientToken('b'), sdk.getClientToken('d'), sdk.createDoc('c'), sdk.createDoc()]
  expect(await Promise.all(refused.map(statusOf))).toEqual([403, 403, 403, 403])
  expect(await statusOf(sdkFor(server.url).createDoc('a-3'))).toBe('NoAuthProvided')

  const [full, other] = [await sdk.getClientToken('a-1'), await sdk.getClientToken('a-2')]
  const reader = new DocConnection(await sdk.getClientToken('a-1', { authorization: 'read-only' }))
  expect([await statusOf(reader.getAsUpdate()), await statusOf(reader.updateDoc(updateWith('x')))]).toEqual([200, 403])
  const { token } = full
  expect(await statusOf(new DocConnection({ ...other, token }).getAsUpdate())).toBe(403)
  expect(await statusOf(sdkFor(server.url, token).getClientToken('a-1'))).toBe('InvalidAuthProvided')
  expect((await apiOf(server, token).get('/docs/a-1')).status).toBe(401)
  const dials = [
    dialWith({ ...other, token }),
    dial(`${server.url}/a-1?token=${token}`),
    dialWith({ ...full, token: minter }),
    dialWith({ ...full, token: token.slice(0, -4) }),
    dialWith({ ...full, token: '' }),
  ]
  expect((await Promise.all(dials)).map(({ status }) => status)).toEqual([403, 401, 401, 401, 401])
  const decoded = token.split('.').map((part) => Buffer.from(part, 'base64url').toString())
  expect(decoded.join()).not.toContain(minter.split('.')[2])

  for (const changed of [{ auth }, { auth: { secret }, ySweet: { secret: `another ${secret}` } }]) {
    const { url } = await cluster.server(changed)
    expect((await dialWith({ ...full, url: full.url.replace(server.url, url) })).status).toBe(401)
  }

  const brief = sdkFor(server.url, tokenOf({ '*': 'admin' }, { exp: Date.now() + 1000 }))
  const ending = [await brief.getClientToken('b'), await sdk.getClientToken('a-1', { validForSeconds: 1 })]
  const closes = await Promise.all(ending.map(async (each) => (await (await dialWith(each)).closed).code))
  expect(closes).toEqual([4501, 4501])
  await until(async () => (await dialWith(ending[1])).status === 401)
})

test('a deleted document is not brought back by the SDK, or by an old client token', async ({ cluster }) => {
  const sdk = sdkFor((await cluster.server()).url)
  const clientToken = await sdk.getOrCreateDocAndToken('room')
  await cluster.documents().delete('room')
  const connection = new DocConnection(clientToken)
  const calls = [sdk.createDoc('room'), sdk.getClientToken('room'), connection.updateDoc(updateWith('x'))]
  expect(await Promise.all(calls.map(statusOf))).toEqual([410, 410, 410])
  expect((await dialWith(clientToken)).status).toBe(410)
})

test('below a path of an app’s own server, its hook withdraws a user or the minter', async ({ cluster }) => {
  const http = createServer((_, response) => response.end('app'))
  await once(http.listen(0, '127.0.0.1'), 'listening')
  cluster.onStop(() => http.close().closeAllConnections())
  const access = { backend: 'admin', ada: 'rw', bob: 'rw' }
  const authorize = ({ token, onBehalfOf: user = 'backend' }) => token === 'key' && { user, access: access[user] }
  const server = await cluster.server({ server: http, path: '/yjs', authorize, auth: { recheckInterval: 20 } })
  const sdk = sdkFor(`${server.url}/yjs`, 'key')
  const [ada, bob] = await Promise.all(
    ['ada', 'bob'].map(async (userId) => joinWith(cluster, await sdk.getOrCreateDocAndToken('room', { userId }))),
  )
  ada.type('mounted')
  await bob.untilText('mounted')
  expect(textOf(await sdk.getDocAsUpdate('room'))).toBe('mounted')

  delete access.bob
  await until(() => bob.closes.length > 0)
  expect([bob.closes[0].code, ada.closes]).toEqual([4403, []])
  access.backend = 'rw'
  await until(() => ada.closes.length > 0)
  expect(ada.closes[0].code).toBe(4403)
})

test('the URLs are those that the caller dialled, or those that are set', async ({ cluster }) => {
  const server = await cluster.server({ auth })
  const token = tokenFor('admin')
  for (const startProxy of Object.values(PROXIES)) {
    const proxy = await startProxy(cluster, [server.port])
    const clientToken = await sdkFor(proxy.url, token).getOrCreateDocAndToken('room')
    expect(clientToken).toMatchObject({
      url: `${proxy.url}/y-sweet/d/room/ws`,
      baseUrl: `${proxy.http}/y-sweet/d/room`,
    })
    await joinWith(cluster, clientToken)
  }

  const ask = async ({ http }, headers) =>
    (await post(`${http}/y-sweet/doc/room/auth`, '', { authorization: `Bearer ${token}`, ...headers })).json()
  const forwarded = { 'x-forwarded-proto': 'https, http', 'x-forwarded-host': 'yjs.example' }
  expect((await ask(server, forwarded)).url).toBe('wss://yjs.example/y-sweet/d/room/ws')
  expect((await ask(server, { 'x-forwarded-proto': 'gopher' })).detail).toContain('Y_SWEET_URL')
  const withUrl = await cluster.server({ auth, ySweet: { secret, url: 'https://app.example/collab/y-sweet/' } })
  expect((await ask(withUrl, forwarded)).baseUrl).toBe('https://app.example/collab/y-sweet/d/room')
})

test('it is off without a secret, and a weak secret or a bad URL stops the start', async ({ cluster }) => {
  const server = await cluster.server({ auth, ySweet: undefined })
  expect(await statusOf(sdkFor(server.url, tokenFor('admin')).createDoc('room'))).toBe(404)
  const token = sign({ sub: 'ada', yrooms: { 'y-sweet/d/a/ws/a': 'rw' } })
  const socket = await dialWith({ url: `${server.url}/y-sweet/d/a/ws`, docId: 'a', token })
  socket.send(wire.step1())
  await until(() => socket.received.length === 2)
  socket.close()

  await expect(cluster.server({ ySweet: { secret: 'short' } })).rejects.toThrow('at least 32 bytes')
  await expect(cluster.server({ ySweet: { secret, url: 'yss://yjs.example' } })).rejects.toThrow('must look like')
})
