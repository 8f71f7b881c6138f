import * as encoding from 'lib0/encoding'
import { expect, onTestFinished, vi } from 'vitest'
import { TICK } from '../../server/websocket/connection.ts'
import { encodeStateVector } from '../../shared/update/index.ts'
import { docOf, updatesOf } from '../support/documents.js'
import { shareSocket } from '../support/hocuspocus.js'
import { recordMetrics } from '../support/recorded-metrics.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

/** Each client has one clock, of content that is gone. */
const manyClients = encoding.encode((encoder) => {
  encoding.writeVarUint(encoder, 50_000)
  for (let client = 50_000; client > 0; client--)
    for (const number of [1, 2 ** 31 + client, 0, 0, 1]) encoding.writeVarUint(encoder, number)
  encoding.writeVarUint(encoder, 0)
})

test(
  'stock providers with old copies of 32 documents of 50,000 client IDs sync on one socket',
  { timeout: 240_000 },
  async ({ cluster }) => {
    const [files] = updatesOf((doc) => {
      for (let file = 0; file < 40; file++) doc.getMap().set(`${file}`, new Uint8Array(10_000))
    })
    const rooms = Array.from({ length: 32 }, (_, index) => `room ${index}`)
    for (const room of rooms) for (const update of [manyClients, files]) await cluster.seed(room, update)
    const documents = rooms.map(() => docOf(manyClients))
    const socket = shareSocket(cluster, await cluster.spawn('server'), 'Hocuspocus 4')
    const providers = rooms.map((room, index) => socket.open(room, { document: documents[index] }))
    await until(() => providers.every(({ synced }) => synced), { timeout: 120_000, interval: 100 })
    expect(documents.map((doc) => doc.getMap().size)).toEqual(rooms.map(() => 40))
    expect(socket.dials).toBe(1)
  },
)

test('a client that takes nothing is found dead, even while it is not being read', async ({ cluster }) => {
  await cluster.seed('room', updatesOf((doc) => doc.getMap().set('file', new Uint8Array(20_000_000)))[0])
  const ticking = vi.spyOn(globalThis, 'setInterval')
  onTestFinished(() => ticking.mockRestore())
  const metrics = recordMetrics()
  const server = await cluster.server({ metrics })
  const [tick] = ticking.mock.calls.findLast(([, interval]) => interval === TICK)
  const socket = await dial(`${server.url}/room`, { autoPong: false })
  socket.pause()
  // The server reads this one message, which is more than its syncs may hold, and stops.
  const ids = Array.from({ length: 1_100_000 }, (_, id) => [2 ** 52 + id, 2 ** 52])
  socket.send(wire.step1(encodeStateVector(new Map(ids))))
  await until(() => server.log.count('read') > 0)
  await until(() => (tick(), metrics.gauges.connections() === 0), { interval: 20 })
  socket.terminate()
})
