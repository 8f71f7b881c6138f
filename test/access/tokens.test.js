import { generateKeyPairSync, webcrypto } from 'node:crypto'
import jwt from 'jsonwebtoken'
import { encodeJwt } from 'lib0/crypto/jwt'
import { expect } from 'vitest'
import { keys, publicKey, sign, startApp, startCallback, tokenFor } from '../support/auth.js'
import { test } from '../support/test.js'
import { dial, wire } from '../support/wire.js'

const CLAIMS = { sub: 'ada', yrooms: { '*': 'rw' } }
const pem = (key) => key.export({ type: 'spki', format: 'pem' })
const seconds = () => Math.floor(Date.now() / 1000)

/** 101 if the upgrade is accepted. */
async function statusWith(server, token, room = 'room') {
  const socket = await dial(`${server.url}/${encodeURIComponent(room)}?yauth=${token}`)
  socket.close?.()
  return socket.status ?? 101
}

test('bad tokens are refused before the upgrade, without asking the app', async ({ cluster }) => {
  const callback = await startCallback(cluster, { ada: 'rw' })
  const server = await cluster.server({ auth: callback.auth })
  const stranger = generateKeyPairSync('ec', { namedCurve: 'P-384' }).privateKey
  const tokens = {
    'expired, in seconds': sign({ sub: 'ada', exp: seconds() - 1 }),
    'expired, in milliseconds': sign({ sub: 'ada', exp: Date.now() - 1 }),
    'not yet valid': sign({ sub: 'ada', nbf: seconds() + 60 }),
    unsigned: jwt.sign({ sub: 'ada' }, null, { algorithm: 'none' }),
    'the JWK as a secret': jwt.sign({ sub: 'ada' }, publicKey),
    'the PEM as a secret': jwt.sign({ sub: 'ada' }, pem(keys.publicKey)),
    'another key': jwt.sign({ sub: 'ada' }, stranger, { algorithm: 'ES384' }),
    'cut short': sign({ sub: 'ada' }).slice(0, -10),
    'no user': sign({}),
    'a user named ..': sign({ sub: '..' }),
    'yrooms as a list': sign({ sub: 'ada', yrooms: ['*'] }),
    nonsense: 'a.b.c',
  }
  for (const [name, token] of Object.entries(tokens)) expect(await statusWith(server, token), name).toBe(401)
  expect(callback.asked).toEqual([])
  for (const exp of [seconds() + 60, Date.now() + 60_000])
    expect(await statusWith(server, sign({ sub: 'ada', exp }))).toBe(101)
  expect(JSON.stringify(cluster.lines)).not.toContain('eyJ')
})

test('a socket with no token is closed with 4401, and is sent nothing of the room', async ({ cluster }) => {
  const server = await cluster.server({ auth: { publicKey } })
  const socket = await dial(`${server.url}/room`)
  socket.send(wire.step1())
  expect(await socket.closed).toEqual({ code: 4401, reason: 'A token is required' })
  expect(server.log.count('read')).toBe(0)
})

test('a token may come in the query, as a subprotocol or as a header', async ({ cluster }) => {
  const { url } = await cluster.server({ auth: { publicKey } })
  const ways = (token) => [
    dial(`${url}/room?yauth=${token}`),
    dial(`${url}/room?token=${token}`),
    dial(`${url}/room`, { protocols: ['other', `yauth-${token}`] }),
    dial(`${url}/room`, { headers: { authorization: `Bearer ${token}` } }),
  ]
  for (const socket of await Promise.all(ways(tokenFor('rw')))) expect(socket.readyState).toBe(1)
  const refusals = ways(tokenFor('no-access')).map(async (dialling) => {
    const socket = await dialling
    socket.send?.(wire.step1())
    return socket.status ?? (await socket.closed).code
  })
  expect(await Promise.all(refusals)).toEqual([403, 4503, 403, 4503])
})

test('keys and tokens made as y-redis makes them work', async ({ cluster }) => {
  const pair = await webcrypto.subtle.generateKey({ name: 'ECDSA', namedCurve: 'P-384' }, true, ['sign', 'verify'])
  const callback = await startCallback(cluster, { ada: 'rw' })
  const jwk = JSON.stringify(await webcrypto.subtle.exportKey('jwk', pair.publicKey))
  const server = await cluster.spawn('server', {
    AUTH_PUBLIC_KEY: jwk,
    AUTH_PERM_CALLBACK: callback.auth.permissionCallback,
  })
  const token = await encodeJwt(pair.privateKey, { iss: 'app', exp: Date.now() + 60_000, yuserid: 'ada' })
  const client = await cluster.join(server, 'room', { protocols: [`yauth-${token}`] })
  expect(client.syncs).toEqual([''])
})

test('a PEM or a secret verifies tokens, narrowed by issuer and audience', async ({ cluster }) => {
  const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 })
  for (const [auth, key, algorithm] of [
    [{ publicKey: pem(rsa.publicKey) }, rsa.privateKey, 'RS256'],
    [{ publicKey: pem(keys.publicKey) }, keys.privateKey, 'ES384'],
    [{ secret: 'open sesame' }, 'open sesame', 'HS256'],
  ]) {
    const server = await cluster.server({ auth: { ...auth, issuer: 'app', audience: 'yrelay' } })
    const status = (issuer, audience) => statusWith(server, jwt.sign(CLAIMS, key, { algorithm, issuer, audience }))
    expect([await status('app', 'yrelay'), await status('other', 'yrelay'), await status('app', 'other')]).toEqual([
      101, 401, 401,
    ])
  }
})

test('a key set is fetched once, and its outage is not a refusal', async ({ cluster }) => {
  const app = await startApp(cluster, (_, response) => response.writeHead(500).end())
  const server = await cluster.server({ auth: { jwksUrl: app.url } })
  const signedAs = (keyid, sub) => jwt.sign({ ...CLAIMS, sub }, keys.privateKey, { algorithm: 'ES384', keyid })
  expect(await statusWith(server, signedAs('one', 'a'))).toBe(503)

  app.respond = (_, response) => response.end(JSON.stringify({ keys: [{ ...JSON.parse(publicKey), kid: 'one' }] }))
  for (const user of ['a', 'b']) expect(await statusWith(server, signedAs('one', user))).toBe(101)
  expect(app.requests).toHaveLength(2)
  expect(await statusWith(server, signedAs('two', 'a'))).toBe(401)
  expect(await statusWith(server, jwt.sign(CLAIMS, publicKey, { keyid: 'one' }))).toBe(401)
})

test('with a yrooms claim the longest match decides, and the app is not asked', async ({ cluster }) => {
  const callback = await startCallback(cluster, { ada: 'rw' })
  const server = await cluster.server({ auth: callback.auth })
  const token = sign({
    sub: 'ada',
    yrooms: { 'team/*': 'rw', 'team/hr/*': 'no-access', 'team/hr/': 'rw', handbook: 'read-only' },
  })
  const expected = {
    'team/plan': 101,
    'team/hr/pay': 403,
    'team/hr/': 101,
    handbook: 101,
    'handbook/2': 403,
    team: 403,
    constructor: 403,
  }
  for (const [room, status] of Object.entries(expected))
    expect(await statusWith(server, token, room), room).toBe(status)
  expect(callback.asked).toEqual([])
})

test('with neither a claim nor a callback, access is denied', async ({ cluster }) => {
  expect(await statusWith(await cluster.server({ auth: { publicKey } }), sign({ sub: 'ada' }))).toBe(403)
})

test('options that would leave the server open by accident are refused', async ({ cluster }) => {
  await expect(cluster.server({ auth: { permissionCallback: 'http://127.0.0.1:1' } })).rejects.toThrow(/needs a key/)
  await expect(cluster.server({ auth: { secret: '' } })).rejects.toThrow(/is empty/)
})
