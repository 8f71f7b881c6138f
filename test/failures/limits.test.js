import { expect } from 'vitest'
import { publicKey } from '../support/auth.js'
import { textOf, typing, updatesOf, updateWith } from '../support/documents.js'
import { linkTo } from '../support/services/link.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial, hex, wire } from '../support/wire.js'

const MiB = 1024 * 1024
/** Far less than what is sent to it below. */
const SMALL_HEAP = { nodeFlags: ['--max-old-space-size=96'] }

test('at the default limit, a message just under it is taken, and one over it is refused by its header', async ({
  cluster,
}) => {
  const server = await cluster.spawn('server', {}, SMALL_HEAP)
  const [author, reader] = await Promise.all([dial(`${server.url}/room`), dial(`${server.url}/room`)])
  reader.send(wire.step1())
  await until(() => reader.received.length === 2)
  const message = wire.update(updatesOf((doc) => doc.getMap().set('file', new Uint8Array(100 * MiB - 100)))[0])
  author.send(message)
  const relayed = await until(() => reader.received.find(({ length }) => length > MiB), { timeout: 40_000 })
  expect(relayed.equals(message)).toBe(true)

  // Only the header of a frame of 100 MiB and one byte.
  author._socket.write(hex('82 ff 00 00 00 00 06 40 00 01 00 00 00 00'))
  expect(await author.closed).toEqual({ code: 4413, reason: `A message is over MAX_MESSAGE_BYTES, ${100 * MiB}` })
})

test('a presence state may be 64 KiB', async ({ cluster }) => {
  const server = await cluster.server()
  const [socket, witness] = await Promise.all([dial(`${server.url}/room`), cluster.join(server)])
  const state = (bytes) => JSON.stringify({ name: 'x'.repeat(bytes - '{"name":""}'.length) })
  socket.send(wire.presence(7, 1, state(65_536)))
  await until(() => witness.others.length === 1)
  socket.send(wire.presence(7, 2, state(65_537)))
  await until(() => witness.awareness.meta.get(7).clock === 2)
  expect([JSON.stringify(witness.awareness.getStates().get(7)).length, socket.readyState]).toEqual([
    65_536,
    socket.OPEN,
  ])
})

test('a writer over the rate is slowed, and nothing is dropped', async ({ cluster }) => {
  const server = await cluster.server({ maxUpdatesPerSecond: 200 })
  const socket = await dial(`${server.url}/room`)
  const updates = updatesOf(...Array.from({ length: 500 }, () => typing('x'.repeat(1000))))
  const witness = await cluster.join(server)
  const start = performance.now()
  for (const update of updates) socket.send(wire.update(update))
  await witness.untilText(textOf(...updates))
  // A lower bound, which no slow machine can break: 200 at once, and the rest at the rate.
  expect(performance.now() - start).toBeGreaterThan(1400)
})

test('a writer that is faster than the log is paused', async ({ cluster }) => {
  const link = await linkTo(cluster, cluster.redis.port)
  const server = await cluster.server({ log: cluster.openLog({ url: `redis://127.0.0.1:${link.port}` }) })
  const client = await cluster.join(server)
  link.mode = 'stalled'
  for (let paste = 0; paste < 60; paste++) client.doc.getMap('pastes').set(`${paste}`, new Uint8Array(MiB))
  await until(() => server.log.count('append') > 0)
  // A probe's answer, or its timeout, shows that the server has had time to read all that it would.
  await fetch(`${server.http}/readyz`)
  expect(client.socket.bufferedAmount).toBeGreaterThan(30 * MiB)
  link.mode = 'up'
  await until(() => client.socket.bufferedAmount === 0)
})

test('a socket that shows no token is bounded in bytes and in time', async ({ cluster }) => {
  const server = await cluster.server({ auth: { publicKey } })
  const [silent, chatty, heavy] = await Promise.all([0, 1, 2].map(() => dial(server.url)))
  const hocuspocusUpdate = (text) => Buffer.concat([hex('04'), Buffer.from('room'), wire.update(updateWith(text))])
  chatty.send(hocuspocusUpdate('early'))
  heavy.send(hocuspocusUpdate('x'.repeat(20 * MiB)))
  await heavy.closed
  await cluster.untilLogged(/Over 262144 bytes came before a valid token/)
  expect(await chatty.closed).toEqual({ code: 4401, reason: 'No valid token came within 10 s' })
  expect((await silent.closed).code).toBe(1013)
  expect(server.log.count('append')).toBe(0)
})
