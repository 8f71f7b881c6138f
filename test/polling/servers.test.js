import { expect } from 'vitest'
import * as Y from 'yjs'
import { decodeReply, encodeRequest, NOTHING } from '../../integrations/client/wire.ts'
import { apiOf, embeddedTest, problemOf } from '../support/api.js'
import { publicKey, sign, startCallback, tokenFor } from '../support/auth.js'
import { recordingFetch } from '../support/clients.js'
import { textOf, updateWith } from '../support/documents.js'
import { holdAppends } from '../support/held-log.js'
import { linkTo } from '../support/services/link.js'
import { testWith } from '../support/test.js'
import { gate, until } from '../support/until.js'
import { inTurn, untilMoreRequests, untilSaved } from './support.js'

const test = testWith({ provider: 'HTTP' })
const SOCKET = { provider: 'y-websocket 3' }

/** Its state vector and its delete set take about 10 KB each. */
function wornDocument() {
  const doc = new Y.Doc()
  for (let client = 0; client < 1500; client++) {
    doc.clientID = 2 ** 30 + client
    doc.getMap('worn').set(String(client % 100), client)
  }
  return Y.encodeStateAsUpdate(doc)
}

test('a poll costs what changed, on servers that the client has been on and on others', async ({ cluster }) => {
  await cluster.seed('room', wornDocument())
  const callback = await startCallback(cluster, { ada: 'rw', bob: 'rw' })
  const servers = await cluster.servers(3, { auth: callback.auth })
  const balanced = [servers[0]]
  const ada = await cluster.join(inTurn(balanced), 'room', { token: sign({ sub: 'ada' }), pollTime: 20 })
  const bytes = () => ada.bytesReceived + ada.bytesSent
  async function bytesPerRequest(work) {
    const [before, requests] = [bytes(), ada.requests]
    await work()
    await untilMoreRequests(ada, 6)
    return [(bytes() - before) / (ada.requests - requests), bytes() - before]
  }
  expect(bytes()).toBeGreaterThan(20_000)

  // The log is empty, so only the fingerprint shows that the client lacks nothing.
  const [, quiet] = await bytesPerRequest(() => balanced.push(servers[1]))
  expect(quiet).toBeLessThan(3000)

  const bob = await cluster.join(servers[0], 'room', { token: sign({ sub: 'bob' }), ...SOCKET })
  async function takeTurns(count) {
    for (let turn = 0; turn < count; turn++) {
      const [author, reader] = turn % 2 ? [ada, bob] : [bob, ada]
      author.type('ab')
      author.text.delete(author.text.length - 1, 1)
      await reader.untilText(author.text.toString())
    }
  }
  await takeTurns(2)
  const [, replayed] = await bytesPerRequest(() => balanced.push(servers[2]))
  expect(replayed).toBeLessThan(3000)

  const work = () => [
    callback.asked.length,
    ...servers.flatMap(({ log, store }) => [log.count('read'), store.calls.length]),
  ]
  const before = work()
  const [each] = await bytesPerRequest(() => takeTurns(20))
  expect(each).toBeLessThan(250)
  expect(work()).toEqual(before)

  // Each server has heard it, and only one sends it.
  const [, pasted] = await bytesPerRequest(() => {
    bob.type('x'.repeat(20_000))
    return ada.untilText(bob.text.toString())
  })
  expect(pasted).toBeLessThan(25_000)
  // More than a journal holds.
  bob.type('y'.repeat(600_000))
  await ada.untilText(bob.text.toString())
  expect([ada.syncs.length, ada.closes]).toEqual([1, []])
})

test('a keystroke waits for no poll, and is unsaved until it is in the log', async ({ cluster }) => {
  const server = await cluster.server()
  const [ada, bob] = await Promise.all([cluster.join(server), cluster.join(server)])
  const appends = holdAppends(server.log)
  ada.type('first')
  await appends.untilHeld()
  ada.type(' second')
  ada.awareness.setLocalState({ name: 'Ada' })
  await until(() => bob.others.length > 0)
  expect([ada.provider.hasUnsavedChanges, bob.text.toString()]).toEqual([true, ''])
  appends.releaseOne()
  await bob.untilText('first')
  expect(ada.provider.hasUnsavedChanges).toBe(true)
  appends.releaseAll()
  await untilSaved(ada)

  ada.type(' and last')
  ada.destroy()
  await bob.untilText('first second and last')
})

test('what Redis loses comes back from a polling author who stays connected', async ({ cluster }) => {
  const [one, two] = await cluster.servers(2)
  const documents = cluster.documents()
  const read = async () => textOf((await documents.get('room')) ?? Uint8Array.of(0, 0))
  const untilHeld = (text) => until(async () => (await read()) === text, { interval: 20 })
  // Its first poll is held back and then lost, so that it moves with a cursor from before its edit.
  const polls = gate()
  let count = 0
  const fetch = (url, request) =>
    request.body[4] === 1 && count++ === 0
      ? polls.opened.then(() => Promise.reject(new Error('Lost')))
      : recordingFetch(ada)(url, request)
  const ada = cluster.client(one, 'room', { fetch })
  await ada.untilSynced()
  ada.type('acknowledged')
  await untilSaved(ada)
  await one.close()
  await cluster.redis.call('FLUSHALL')
  ada.server = two
  polls.open()
  await untilHeld('acknowledged')

  // The server that it polls is cut off from Redis, and so never hears of an edit that went through another.
  const link = await linkTo(cluster, new URL(cluster.redis.url).port)
  const [cutOff, other] = [
    await cluster.server({ log: cluster.openLog({ url: `redis://127.0.0.1:${link.port}` }) }),
    await cluster.server(),
  ]
  ada.server = cutOff
  await two.close()
  const eve = await cluster.join(cutOff, 'room', SOCKET)
  eve.awareness.setLocalState({ name: 'Eve' })
  await until(() => ada.others.length > 0 && ada.pending.size === 1)
  link.mode = 'down'
  link.cut()
  ada.server = other
  ada.type(' twice')
  await untilSaved(ada)
  ada.server = cutOff
  await other.close()
  await cluster.redis.call('FLUSHALL')
  link.mode = 'up'
  await untilHeld('acknowledged twice')
  expect(ada.syncs).toHaveLength(1)
})

test('a stopping server answers its polls at once, and their clients go on elsewhere', async ({ cluster }) => {
  const servers = await cluster.servers(2)
  const ada = await cluster.join(servers[0])
  // This takes long enough for its poll to arrive.
  await apiOf(servers[0]).get('/docs/room/presence')
  ada.server = servers[1]
  await servers[0].close()
  expect(cluster.lines.filter(({ level }) => level === 'warn')).toEqual([])
  const bob = await cluster.join(servers[1], 'room', SOCKET)
  bob.type('still here')
  await ada.untilText('still here')
  expect(ada.syncs).toHaveLength(1)
})

embeddedTest(
  'a session is its cookie’s alone, is slowed like a socket, and ends with a recheck',
  async ({ cluster }) => {
    const access = { ada: 'rw' }
    const server = await cluster.server({
      authorize: ({ request: { headers } }) => access[headers.cookie] && { user: headers.cookie, access: 'rw' },
      maxUpdatesPerSecond: 10,
    })
    const post = (body, cookie = 'ada') =>
      apiOf(server).post('/docs/room/sync', body, { 'yrelay-client': 'a'.repeat(16), cookie })
    const sync = encodeRequest('sync', 0, NOTHING, Uint8Array.of(0))
    const start = performance.now()
    const { generation, cursor } = decodeReply((await post(sync)).body)
    expect(problemOf(await post(sync, 'eve'))).toBe('403 forbidden')

    // It is not sent its own edits, so this poll waits throughout.
    const waiting = post(encodeRequest('poll', generation, cursor, NOTHING, 25_000, 0))
    for (let count = 0; count < 15; count++) await post(encodeRequest('update', generation, updateWith('x'), NOTHING))
    expect(performance.now() - start).toBeGreaterThan(400)
    delete access.ada
    await cluster.documents().recheck('room')
    expect(problemOf(await waiting)).toBe('403 forbidden')
    expect(await cluster.newcomerReads()).toBe('x'.repeat(15))
  },
)

embeddedTest('hooks, refusals and bad requests', async ({ cluster }) => {
  const vetted = []
  const server = await cluster.server({
    auth: { publicKey },
    allowedOrigins: ['https://app.example'],
    initialContent: () => ({ text: 'start' }),
    beforeUpdate: ({ user, update }) => vetted.push(user) > 0 && !Buffer.from(update).includes('banned'),
  })
  const join = (token) => cluster.client(server, 'room', { provider: 'HTTP', token })
  const stopped = async ({ provider }) => [(await until(() => provider.error)).code, provider.status, provider.synced]
  expect(await stopped(join('nonsense'))).toEqual(['unauthorized', 'disconnected', false])
  const misnamed = cluster.client(server, '..', { provider: 'HTTP' })
  expect(await stopped(misnamed)).toEqual(['invalid-name', 'disconnected', false])
  const ada = await join(tokenFor('rw', { sub: 'ada' })).untilSynced()
  expect(ada.syncs).toEqual(['start'])
  ada.type(' banned')
  expect(await stopped(ada)).toEqual(['forbidden', 'disconnected', false])
  expect([ada.provider.hasUnsavedChanges, ada.provider.error.isFinal, vetted]).toEqual([true, true, ['ada']])

  const id = { 'yrelay-client': 'a'.repeat(16) }
  const post = (body, headers = id) => apiOf(server, tokenFor('rw')).post('/docs/room/sync', body, headers)
  const sync = encodeRequest('sync', 0, NOTHING, Uint8Array.of(0))
  const { generation, cursor } = decodeReply((await post(sync)).body)
  const poll = (generation, cursor) => encodeRequest('poll', generation, cursor, NOTHING, 0, 0)
  const invalid = [
    sync.with(3, 2),
    sync.with(4, 9),
    sync.subarray(0, -1),
    Uint8Array.of(...sync, 0),
    poll(0, cursor),
    poll(generation, cursor.subarray(0, -1)),
    encodeRequest('update', generation, Uint8Array.of(9, 9), NOTHING),
    encodeRequest('update', generation, NOTHING, Uint8Array.of(1, 1, 1, 1, 123)),
  ]
  for (const body of invalid) expect(problemOf(await post(body))).toBe('400 invalid-message')
  expect((await post(invalid[0])).body.detail).toMatch('it is of version 2, and this server reads version 1')
  expect(problemOf(await post(sync, {}))).toBe('400 invalid-request')
  expect(problemOf(await post(sync, { ...id, 'content-type': 'text/plain' }))).toBe('415 unsupported-type')
  expect(problemOf(await post(sync, { ...id, origin: 'https://other.example' }))).toBe('403 forbidden')
  const allowed = await post(sync, { ...id, origin: 'https://app.example' })
  expect(allowed.headers.get('access-control-allow-origin')).toBe('https://app.example')
  expect(decodeReply((await post(poll(generation, cursor))).body).mustSync).toBe(false)
  expect(decodeReply((await post(poll(generation, cursor.with(0, 2)))).body).mustSync).toBe(true)

  // Whoever knew the deleted document can neither read nor write the next one of that name.
  const documents = cluster.documents()
  await documents.delete('room')
  await documents.create('room', { text: 'new' }, { revive: true })
  await until(async () => (await post(poll(generation, cursor))).status === 410)
  for (const body of [encodeRequest('update', generation, updateWith('old'), NOTHING), sync.with(5, generation)])
    expect(problemOf(await post(body))).toBe('410 deleted')
  expect(await cluster.newcomerReads()).toBe('new')
})
