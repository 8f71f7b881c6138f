import { setTimeout as sleep } from 'node:timers/promises'
import * as encoding from 'lib0/encoding'
import { expect } from 'vitest'
import { publicKey, sign, startCallback, tokenFor } from '../support/auth.js'
import { updateWith } from '../support/documents.js'
import { test } from '../support/test.js'
import { gate, until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

/** Nobody is asked about again unless the test says so. */
async function serverForBob(cluster) {
  const callback = await startCallback(cluster, { bob: 'rw' })
  const server = await cluster.server({ auth: { ...callback.auth, recheckInterval: 0 } })
  return { callback, server, token: sign({ sub: 'bob' }) }
}

const untilClosed = (socket) => until(() => socket.readyState === socket.CLOSED, { timeout: 5000 })

test('a recheck reaches a writer who has never synced', async ({ cluster }) => {
  const { callback, server, token } = await serverForBob(cluster)
  const socket = await dial(`${server.url}/room?yauth=${token}`)
  socket.send(wire.update(updateWith('allowed')))
  await until(() => server.log.count('append') === 1)

  callback.access.bob = 'no-access'
  await cluster.documents().recheck('room')
  await untilClosed(socket)
  expect((await socket.closed).code).toBe(4403)
})

test('a recheck reaches someone whose document is still loading', async ({ cluster }) => {
  await cluster.seed('room', updateWith('secret'))
  const { callback, server, token } = await serverForBob(cluster)
  const slow = gate()
  server.store.faults.get = (get) => slow.opened.then(() => get())
  const bob = cluster.client(server, 'room', { token, provider: 'Hocuspocus 4' })
  await until(() => server.store.count('get') === 1)

  callback.access.bob = 'no-access'
  await cluster.documents().recheck('room')
  await until(() => bob.denials.length > 0, { timeout: 5000 }).finally(slow.open)
  expect(bob.syncs).toEqual([])
})

test('a socket that stays silent does not keep the access that it had at its upgrade', async ({ cluster }) => {
  await cluster.seed('room', updateWith('secret'))
  const { callback, server, token } = await serverForBob(cluster)
  const socket = await dial(`${server.url}/room?yauth=${token}`)
  callback.access.bob = 'no-access'
  await cluster.documents().recheck('room')
  // Longer than an answer of the callback is taken on trust.
  await sleep(2100)

  socket.send(wire.step1())
  await untilClosed(socket)
  expect(Buffer.concat(socket.received).includes('secret')).toBe(false)
})

test.for([
  ['y-websocket', (message) => message],
  ['Hocuspocus', (message) => Buffer.concat([encoding.encode((to) => encoding.writeVarString(to, 'room')), message])],
])('the token of a silent %s socket opens nothing once it has expired', async ([, address], { cluster }) => {
  const server = await cluster.server({ auth: { publicKey } })
  const exp = Date.now() + 1000
  const socket = await dial(`${server.url}/room?yauth=${tokenFor('rw', { exp })}`)
  await until(() => Date.now() > exp)

  socket.send(address(wire.update(updateWith('too late'))))
  socket.send(address(wire.step1()))
  expect((await socket.closed).code).toBe(4501)
  expect(server.log.count('append')).toBe(0)
})

test('a refusal counts even if the recheck after it gets no answer', async ({ cluster }) => {
  const { callback, server, token } = await serverForBob(cluster)
  const bob = await cluster.join(server, 'room', { token })
  const responses = []
  callback.respond = (_, response) => responses.push(response)
  for (const count of [1, 2]) {
    await cluster.documents().recheck('room')
    await until(() => responses.length === count)
  }
  responses[0].writeHead(403).end()
  responses[1].writeHead(503).end()
  await until(() => bob.closes[0]?.code === 4403, { timeout: 5000 })
})
