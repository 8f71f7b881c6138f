import { request } from 'node:http'
import { once } from 'node:events'
import { describe, expect } from 'vitest'
import { sign, startCallback } from '../support/auth.js'
import { ROOM_NAMES } from '../support/names.js'
import { STORES } from '../support/stores.js'
import { test, testWith, withEachProtocol } from '../support/test.js'
import { until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

describe.each(Object.keys(STORES))('%s', (store) => {
  testWith({ store })('every name is a room of its own', async ({ cluster }) => {
    cluster.worker()
    const server = await cluster.server()
    for (const room of ROOM_NAMES) (await cluster.join(server, room)).type(room)
    for (const room of ROOM_NAMES) await cluster.untilStored(room, room)
    await cluster.untilDrained()
    const cold = await cluster.server()
    for (const room of ROOM_NAMES) expect((await cluster.join(cold, room)).syncs).toEqual([room])
  })
})

withEachProtocol((test) => {
  test('the callback gets exactly the room and the user', async ({ cluster }) => {
    const user = 'a/b?c=d#e %41 ..'
    const callback = await startCallback(cluster, { [user]: 'rw' })
    const server = await cluster.server({ auth: callback.auth })
    for (const room of ROOM_NAMES) await cluster.join(server, room, { token: sign({ yuserid: user }) })
    expect(callback.asked).toEqual(ROOM_NAMES.map((room) => ({ room, user })))
  })
})

test('a name that y-websocket pastes into its URL unescaped is the same room', async ({ cluster }) => {
  const server = await cluster.server()
  for (const room of ['team/plan', 'doc:1', 'a b', '50%', '{x}', 'Übersicht 表']) {
    ;(await cluster.join(server, room)).type(room)
    const socket = await dial(`${server.url}/${room}`)
    socket.send(wire.step1())
    await until(() => Buffer.concat(socket.received).includes(room))
    socket.close()
  }
  expect(server.log.count('append')).toBe(6)
})

test.for([
  ['.', /may not be/],
  ['..', /may not be/],
  ['%2e%2E', /may not be/],
  ['a%0Ab', /control character/],
  ['%ff', /not UTF-8/],
  ['x'.repeat(257), /longer than 256 bytes/],
])('the path /%s is refused', async ([path, reason], { cluster }) => {
  const { port } = await cluster.server()
  // Not through a WebSocket client, whose URL parser would resolve the dots.
  const upgrade = request({
    host: '127.0.0.1',
    port,
    path: `/${path}`,
    headers: { connection: 'upgrade', upgrade: 'websocket' },
  })
  const [response] = await once(upgrade.end(), 'response')
  expect(response.statusCode).toBe(400)
  expect(String(await response.toArray())).toMatch(reason)
})

test('y-websocket with no room is refused', async ({ cluster }) => {
  const socket = await dial((await cluster.server()).url)
  socket.send(wire.step1())
  expect(await socket.closed).toEqual({ code: 4400, reason: 'The room name is empty' })
})
