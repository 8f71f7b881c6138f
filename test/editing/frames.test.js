import { expect } from 'vitest'
import { textOf, typing, updatesOf, updateWith } from '../support/documents.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial, hex, wire } from '../support/wire.js'

const isStep2 = ([type, step]) => type === 0 && step === 1

test('every message in a frame is read, whichever comes first', async ({ cluster }) => {
  const server = await cluster.server()
  const parts = {
    step1: wire.step1(),
    presence: wire.presence(7, 1, '{"name":"Yrs"}'),
    update: wire.update(updateWith('framed')),
    query: hex('03'),
    own: hex('66 02 01 02'),
    auth: hex('02 01'),
  }
  const names = Object.keys(parts)
  await Promise.all(
    names.map(async (room, index) => {
      const [socket, witness] = await Promise.all([dial(`${server.url}/${room}`), cluster.join(server, room)])
      socket.send(Buffer.concat([...names.slice(index), ...names.slice(0, index)].map((name) => parts[name])))
      await witness.untilText('framed', { timeout: 10_000 })
      await until(() => String(witness.others) === 'Yrs' && socket.received.some(isStep2))
      expect(socket.readyState).toBe(socket.OPEN)
    }),
  )
})

test('the body of an app’s own message is not taken for messages', async ({ cluster }) => {
  const server = await cluster.server()
  const [a, b] = await Promise.all([cluster.join(server), cluster.join(server)])
  for (const body of ['01 41 00', '01 41 01 01 05', '00 00 07', 'ff ff', '']) a.socket.send(hex(`66 ${body}`))
  a.type('still here')
  await b.untilText('still here')
  expect(a.closes).toEqual([])
})

test('a Hocuspocus name of one or three letters is not taken for y-websocket', async ({ cluster }) => {
  const { url } = await cluster.server()
  for (const room of ['a', 'z', 'abc']) {
    const options = { provider: 'Hocuspocus 4', token: 'x'.repeat(200) }
    expect((await cluster.join({ url: `${url}/path` }, room, options)).dials).toBe(1)
  }
})

test('a frame of a million messages goes at the rate, and holds up nobody else', async ({ cluster }) => {
  const server = await cluster.server({ maxUpdatesPerSecond: 1000 })
  const [witness, a, b] = await Promise.all(['room', 'next', 'next'].map((room) => cluster.join(server, room)))
  for (const filler of ['01 01 00', '66 00']) {
    const socket = await dial(`${server.url}/room`)
    const many = Buffer.alloc(hex(filler).length * 1_000_000, hex(filler))
    socket.send(Buffer.concat([wire.update(updateWith('.')), many, wire.update(updateWith('too soon'))]))
    socket.close()
  }
  await witness.untilText('..')
  a.type('next door')
  await b.untilText('next door')
  expect(await cluster.newcomerReads()).toBe('..')
})

test('a frame over the rate is read to its end, though its client has left', async ({ cluster }) => {
  const server = await cluster.server({ maxUpdatesPerSecond: 200 })
  const [socket, witness] = await Promise.all([dial(`${server.url}/room`), cluster.join(server)])
  const updates = updatesOf(...Array.from({ length: 300 }, () => typing('x')))
  socket.send(Buffer.concat(updates.map(wire.update)))
  socket.close()
  await witness.untilText(textOf(...updates))
  expect(witness.text.length).toBe(300)
})
