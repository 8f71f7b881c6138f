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
