import { once } from 'node:events'
import { request } from 'node:http'
import { expect } from 'vitest'
import { decodeReply, encodeRequest, NOTHING } from '../../integrations/client/wire.ts'
import { apiOf } from '../support/api.js'
import { updateWith } from '../support/documents.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'

const test = testWith({ store: 'SQLite' })
const ID = { 'yrelay-client': 'a'.repeat(16) }
const SYNC = encodeRequest('sync', 0, NOTHING, Uint8Array.of(0))

/** Sends the headers of a request. The test sends its body, and nothing reads its reply. */
function begin(cluster, server, headers) {
  const upload = request(`${server.http}/api/v1/docs/room/sync`, {
    method: 'POST',
    agent: false,
    headers: { ...ID, connection: 'keep-alive', ...headers },
  })
  upload.on('response', ({ statusCode }) => (upload.status = statusCode))
  upload.on('error', (error) => (upload.status ??= error.code))
  upload.flushHeaders()
  cluster.onStop(() => upload.destroy())
  return upload
}

test('a recheck reaches a new client whose edit is still on its way', async ({ cluster }) => {
  const allowed = new Set(['ada', 'bob'])
  const asked = []
  const server = await cluster.server({
    authorize: ({ token }) => asked.push(token) && allowed.has(token) && { user: token, access: 'rw' },
  })
  const { generation } = decodeReply((await apiOf(server, 'bob').post('/docs/room/sync', SYNC, ID)).body)
  const body = encodeRequest('update', generation, updateWith('late'), NOTHING)
  const upload = begin(cluster, server, { authorization: 'Bearer ada', 'content-length': body.length })
  await until(() => asked.includes('ada'))
  allowed.delete('ada')
  await cluster.documents().recheck('room')
  await until(() => asked.lastIndexOf('bob') > 0)
  upload.end(body)
  await once(upload, 'response')
  expect([upload.status, await cluster.newcomerReads()]).toEqual([403, ''])
})

const MIB = 1024 * 1024

/** Long enough for the server to have dealt with whatever it does not hold back. */
async function pollAWhile(server, { generation, cursor }) {
  const poll = encodeRequest('poll', generation, cursor, NOTHING, 100, 0)
  for (let count = 0; count < 5; count++)
    expect((await apiOf(server).post('/docs/room/sync', poll, ID)).status).toBe(200)
}

test('a client has 16 requests open at most, from its first on', async ({ cluster }) => {
  const server = await cluster.server()
  const uploads = Array.from({ length: 30 }, () => begin(cluster, server, { 'content-length': 100 * MIB }))
  const statuses = () => uploads.flatMap(({ status }) => status ?? [])
  await until(() => statuses().length >= 14)
  expect((await apiOf(server).post('/docs/room/sync', SYNC, { 'yrelay-client': 'b'.repeat(16) })).status).toBe(200)
  expect(statuses()).toEqual(Array(14).fill(429))
  for (const upload of uploads) upload.destroy()
  await until(async () => (await apiOf(server).post('/docs/room/sync', SYNC, ID)).status === 200, { interval: 20 })
})

for (const [name, headers] of Object.entries({ large: { 'content-length': 9 * MIB }, chunked: {} }))
  test(`a body is left unread while a ${name} one is on its way, and polls go on`, async ({ cluster }) => {
    const server = await cluster.server()
    const synced = decodeReply((await apiOf(server).post('/docs/room/sync', SYNC, ID)).body)
    const first = begin(cluster, server, headers)
    await pollAWhile(server, synced)
    const second = begin(cluster, server, { 'content-length': 24 * MIB }).end(Buffer.alloc(24 * MIB))
    const oversized = begin(cluster, server, { 'content-length': 101 * MIB })
    await pollAWhile(server, synced)
    expect([second.writableFinished, second.status, oversized.status]).toEqual([false, undefined, 413])
    first.end(Buffer.alloc(9 * MIB))
    expect([await until(() => first.status), await until(() => second.status)]).toEqual([400, 400])
  })

test('syncs wait while a large reply is unread', async ({ cluster }) => {
  await cluster.seed('room', updateWith('x'.repeat(24 * MIB)))
  const server = await cluster.server()
  const synced = decodeReply((await apiOf(server).post('/docs/room/sync', SYNC, ID)).body)
  const syncs = Array.from({ length: 3 }, () => begin(cluster, server, { 'content-length': SYNC.length }).end(SYNC))
  const answered = () => syncs.filter(({ status }) => status === 200)
  await until(() => answered().length > 0)
  await pollAWhile(server, synced)
  expect(answered()).toHaveLength(1)
  answered()[0].destroy()
  await until(() => answered().length === 2)
})
