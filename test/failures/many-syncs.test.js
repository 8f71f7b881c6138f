import * as encoding from 'lib0/encoding'
import { expect } from 'vitest'
import { encodeStateVector } from '../../shared/update/index.ts'
import { publicKey, tokenFor } from '../support/auth.js'
import { updatesOf } from '../support/documents.js'
import { shareSocket, untilSaved } from '../support/hocuspocus.js'
import { test } from '../support/test.js'
import { gate, until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

const addressed = (room, message) =>
  Buffer.concat([encoding.encode((encoder) => encoding.writeVarString(encoder, room)), message])

const isStep2 = (frame) => frame[frame[0] + 1] === 0 && frame[frame[0] + 2] === 1

/** Too large to be sent without waiting for the client. */
const [content] = updatesOf((doc) => {
  for (let file = 0; file < 40; file++) doc.getMap().set(`${file}`, new Uint8Array(10_000))
})

// The second is more than a socket's syncs may hold at once.
test.for([32, 70])('%i documents of 50,000 client IDs each sync on one socket', async (count, { cluster }) => {
  const rooms = Array.from({ length: count }, (_, index) => `room ${index}`)
  await Promise.all(rooms.map((room) => cluster.seed(room, content)))
  const socket = await dial((await cluster.server()).url)
  const step1 = wire.step1(encodeStateVector(new Map(Array.from({ length: 50_000 }, (_, id) => [2 ** 32 + id, 1]))))
  for (const room of rooms) socket.send(addressed(room, step1))
  await until(() => socket.received.filter(isStep2).length === count, { interval: 50 })
  expect(socket.readyState).toBe(socket.OPEN)
})

test('a socket that syncs many documents has only a few pings to answer at a time', async ({ cluster }) => {
  const rooms = Array.from({ length: 70 }, (_, index) => `room ${index}`)
  await Promise.all(rooms.map((room) => cluster.seed(room, content)))
  const socket = await dial((await cluster.server()).url, { autoPong: false })
  const pings = []
  socket.on('ping', (data) => pings.push(data))
  for (const room of rooms) socket.send(addressed(room, wire.step1()))
  // Each gets step 1 and a probe of the link.
  await until(() => socket.received.filter(({ length }) => length > 1000).length === rooms.length)
  expect(pings.length).toBeLessThanOrEqual(16)
  socket.on('ping', (data) => socket.pong(data)).pong(pings.at(-1))
  await until(() => socket.received.filter(isStep2).length === rooms.length)
})

test('large edits that come before their token do not keep it from being read', async ({ cluster }) => {
  const socket = shareSocket(cluster, await cluster.server({ auth: { publicKey } }), 'Hocuspocus 4')
  const kept = await socket.join('kept', { token: tokenFor('rw') })
  const token = gate()
  const provider = socket.open('room', { token: () => token.opened })
  provider.document.getMap().set('file', new Uint8Array(9_000_000))
  kept.text.insert(0, 'goes on')
  await until(() => kept.unsyncedChanges === 0, { timeout: 8000 })
  token.open(tokenFor('rw'))
  await untilSaved(provider)
  expect((await cluster.documents().get('room')).length).toBeGreaterThan(9_000_000)
})
