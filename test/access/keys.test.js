import { generateKeyPairSync } from 'node:crypto'
import { SignJWT } from 'jose'
import jwt from 'jsonwebtoken'
import { expect, onTestFinished, vi } from 'vitest'
import { createAuthorizer } from '../../server/auth/authorizer.ts'
import { NO_TRACER } from '../../shared/tracing/tracer.ts'
import { startApp, startCallback, sign } from '../support/auth.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const MINUTE = 60_000
const CLAIMS = { yrooms: { '*': 'rw' } }
const ed = generateKeyPairSync('ed25519')
const jwk = (key, more) => ({ ...key.export({ format: 'jwk' }), ...more })
const pem = (key) => key.export({ type: key.type === 'public' ? 'spki' : 'pkcs8', format: 'pem' })

let users = 0
/** Each is new, so that none is remembered as verified. */
const edToken = (header, key = ed.privateKey) =>
  new SignJWT({ ...CLAIMS, sub: `u${users++}` }).setProtectedHeader({ alg: 'EdDSA', ...header }).sign(key)

/** Gives `ok`, or the code of the refusal. */
async function judge(auth, lines = []) {
  const log = (fields, message) => lines.push({ message, ...fields })
  const authorizer = await createAuthorizer(auth, undefined, { logger: { info: log, warn: log }, tracer: NO_TRACER })
  return async (token) =>
    authorizer.identify(await token).then(
      () => 'ok',
      ({ code }) => code,
    )
}

async function keyServer(...keys) {
  const app = await startApp({ onStop: onTestFinished }, (_, response) =>
    response.end(JSON.stringify({ keys: app.keys })),
  )
  return Object.assign(app, { keys, serve: app.respond })
}

function holdClock() {
  let now = Date.now()
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now)
  onTestFinished(() => spy.mockRestore())
  return (time) => (now += time)
}

test("every algorithm of jsonwebtoken's verifies, with keys of any size, and not once the claims are changed", async () => {
  const rsa = [1024, 2048].map((modulusLength) => generateKeyPairSync('rsa', { modulusLength }))
  const cases = [
    ...['HS256', 'HS384', 'HS512'].map((algorithm) => [algorithm, { secret: 'é' }, 'é']),
    ...['RS256', 'PS256'].map((algorithm) => [algorithm, rsa[0]]),
    ...['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'].map((algorithm) => [algorithm, rsa[1]]),
    ...Object.entries({ ES256: 'P-256', ES384: 'P-384', ES512: 'P-521' }).map(([algorithm, namedCurve]) => [
      algorithm,
      generateKeyPairSync('ec', { namedCurve }),
    ]),
  ]
  for (const [algorithm, { secret, publicKey, privateKey }] of cases) {
    const options = { algorithm, allowInsecureKeySizes: true, keyid: 'clé', audience: ['other', 'yrelay'] }
    const [token, other] = ['a', 'b'].map((sub) => jwt.sign({ sub }, secret ?? privateKey, options))
    const forged = token.replace(/\..*\./, `.${other.split('.')[1]}.`)
    for (const auth of secret
      ? [{ secret }]
      : [{ publicKey: pem(publicKey) }, { publicKey: JSON.stringify(jwk(publicKey)) }]) {
      const verdict = await judge({ ...auth, audience: 'yrelay' })
      const verdicts = await Promise.all([token, forged, token.slice(0, -4), token.replace(/[^.]*$/, '')].map(verdict))
      expect(verdicts, algorithm).toEqual(['ok', 'unauthorized', 'unauthorized', 'unauthorized'])
    }
  }
})

test('Ed25519 keys verify under both names of the algorithm, as a PEM, a JWK or in a key set', async () => {
  const sets = await Promise.all([undefined, 'EdDSA', 'Ed25519'].map((alg) => keyServer(jwk(ed.publicKey, { alg }))))
  const stranger = generateKeyPairSync('ed25519').privateKey
  const keys = [{ publicKey: pem(ed.publicKey) }, { publicKey: JSON.stringify(jwk(ed.publicKey)) }]
  for (const auth of [...keys, ...sets.map(({ url }) => ({ jwksUrl: url }))]) {
    const tokens = [
      edToken(),
      edToken({ alg: 'Ed25519' }),
      edToken({}, stranger),
      jwt.sign({ sub: 'a' }, pem(ed.publicKey)),
    ]
    expect(await Promise.all(tokens.map(await judge(auth)))).toEqual(['ok', 'ok', 'unauthorized', 'unauthorized'])
  }
})

test('`yrelay token` signs with an Ed25519 key, and a client joins with it', async ({ cluster }) => {
  const { stdout } = await cluster.run(['token', '--user', 'ada'], { AUTH_PRIVATE_KEY: pem(ed.privateKey) })
  const server = await cluster.server({ auth: { publicKey: pem(ed.publicKey) } })
  expect((await cluster.join(server, 'room', { protocols: [`yauth-${stdout.trim()}`] })).syncs).toEqual([''])
})

test('a token may be a few seconds early, but no more', async () => {
  const verdict = await judge({ secret: 's' })
  const startingIn = (notBefore) => verdict(jwt.sign({ sub: 'ada' }, 's', { notBefore }))
  expect([await startingIn(2), await startingIn(30)]).toEqual(['ok', 'unauthorized'])
})

test.for([
  ['answers 500', (_, response) => response.writeHead(500).end()],
  ['answers with a page', (_, response) => response.end('<html>')],
  ['answers with other JSON', (_, response) => response.end('{"keys":"soon"}')],
  ['answers with broken keys', (_, response) => response.end('{"keys":[{"kty":"OKP","kid":"one"}]}')],
  ['hangs up', (request) => request.socket.destroy()],
])('while the key server %s, the last keys serve for a day, with back-off', async ([, fail]) => {
  const pass = holdClock()
  const app = await keyServer(jwk(ed.publicKey, { kid: 'one' }))
  const lines = []
  const verdict = await judge({ jwksUrl: app.url }, lines)
  const withKey = (kid) => verdict(edToken({ kid }))
  expect(await withKey('one')).toBe('ok')

  app.respond = fail
  pass(11 * MINUTE)
  for (let second = 0; second < 60; second++, pass(1000))
    expect([await withKey('one'), await withKey(`new-${second}`)]).toEqual(['ok', 'unavailable'])
  expect(app.requests.length).toBeLessThan(12)
  expect(lines.at(-1)).toMatchObject({
    message: 'The key set cannot be fetched',
    lastKeysServeUntil: expect.any(String),
  })

  pass(23 * 60 * MINUTE)
  expect(await withKey('one')).toBe('ok')
  pass(60 * MINUTE)
  expect(await withKey('one')).toBe('unavailable')
  app.respond = app.serve
  pass(5000)
  expect(await withKey('one')).toBe('ok')
})

test('a key server that has never answered is not asked for each token', async () => {
  holdClock()
  const app = await startApp({ onStop: onTestFinished }, (_, response) => response.writeHead(503).end())
  const verdict = await judge({ jwksUrl: app.url })
  for (let count = 0; count < 20; count++) expect(await verdict(edToken())).toBe('unavailable')
  expect(app.requests).toHaveLength(2)
})

test('a key server that is slow is not waited for, and its answer counts when it comes', async () => {
  const pass = holdClock()
  const app = await keyServer(jwk(ed.publicKey))
  const verdict = await judge({ jwksUrl: app.url })
  await verdict(edToken())
  const held = []
  app.respond = (_, response) => held.push(response)
  pass(11 * MINUTE)
  for (let count = 0; count < 5; count++) expect(await verdict(edToken())).toBe('ok')
  await until(() => held.length > 0)
  expect(held).toHaveLength(1)
  held[0].end('{"keys":[]}')
  await until(async () => (await verdict(edToken())) === 'unauthorized')
})

test('a new key is found, a withdrawn one goes, and made-up key IDs cost one fetch in five seconds', async () => {
  const pass = holdClock()
  const app = await keyServer(jwk(ed.publicKey, { kid: 'one', x5c: ['x'.repeat(100_000)] }))
  const verdict = await judge({ jwksUrl: app.url })
  for (let count = 0; count < 20; count++) expect(await verdict(edToken({ kid: `${count}` }))).toBe('unauthorized')
  expect(app.requests).toHaveLength(1)

  app.keys.push(jwk(ed.publicKey, { kid: 'two' }))
  pass(5000)
  expect(await verdict(edToken({ kid: 'two' }))).toBe('ok')
  app.keys.shift()
  pass(11 * MINUTE)
  expect(await verdict(edToken({ kid: 'one' }))).toBe('unauthorized')
})

test('a key set without both an audience and an issuer is warned of', async () => {
  for (const [narrowing, count] of [
    [{}, 1],
    [{ issuer: 'a' }, 1],
    [{ audience: 'b' }, 1],
    [{ issuer: 'a', audience: 'b' }, 0],
  ]) {
    const lines = []
    await judge({ jwksUrl: 'http://127.0.0.1:1', ...narrowing }, lines)
    expect(lines.filter(({ message }) => /AUTH_AUDIENCE and AUTH_ISSUER/.test(message))).toHaveLength(count)
  }
})

test('check fails a key set that can verify nothing, and names what else is wrong with one', async ({ cluster }) => {
  const unusable = jwk(generateKeyPairSync('ed448').publicKey, { kid: 'odd' })
  const check = async (...keys) => cluster.run(['check'], { AUTH_JWKS_URL: (await keyServer(...keys)).url })
  const [none, some] = await Promise.all([
    check(unusable, jwk(ed.publicKey, { alg: 'RS256' }), jwk(ed.privateKey), { kty: 'RSA', n: 'abcd', e: 'AQAB' }),
    check(unusable, jwk(ed.publicKey)),
  ])
  expect([none.code, none.stdout]).toEqual([1, expect.stringMatching(/FAILED +AUTH_JWKS_URL: none of its keys/)])
  expect([some.code, some.stdout]).toEqual([
    0,
    expect.stringMatching(/can verify no token: "odd"[^]*AUTH_AUDIENCE and AUTH_ISSUER/),
  ])
})

test('the key server, the callback, the webhook and the update callback are each sent a User-Agent', async ({
  cluster,
}) => {
  const [callback, receiver] = [
    await startCallback(cluster, { ada: 'rw' }),
    await startApp(cluster, (_, response) => response.end()),
  ]
  const keys = await keyServer(JSON.parse(callback.auth.publicKey))
  const server = await cluster.server({
    auth: { jwksUrl: keys.url, permissionCallback: callback.auth.permissionCallback },
  })
  cluster.worker({ webhook: { url: receiver.url, secret: 's' }, updateCallback: receiver.url })
  const client = await cluster.join(server, 'room', { protocols: [`yauth-${sign({ sub: 'ada' })}`] })
  client.type('a')
  await until(() => new Set(receiver.requests.map(({ method }) => method)).size === 2)
  for (const { requests } of [keys, callback, receiver])
    expect(new Set(requests.map(({ headers }) => headers['user-agent']))).toEqual(new Set(['yrelay']))
})

test('a key that its set lists twice still verifies', async () => {
  const key = jwk(ed.publicKey, { kid: 'one' })
  const verify = await judge({ jwksUrl: (await keyServer(key, key)).url })
  expect(await verify(edToken({ kid: 'one' }))).toBe('ok')
})
