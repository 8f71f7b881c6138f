import { expect } from 'vitest'
import { SOCKET_PROVIDERS } from '../support/clients.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

/** Presence that names nobody, or the echo of y-sweet's own heartbeat. */
const KEEP_ALIVE = /010100$|^660100$/

test('a client that is alone and silent outlasts its own 30 s watchdog', { timeout: 60_000 }, async ({ cluster }) => {
  const server = await cluster.server()
  const clients = await Promise.all(
    Object.keys(SOCKET_PROVIDERS).map((provider) => cluster.join(server, provider, { provider })),
  )
  // The second keep-alive comes after 40 s, so only a client that the first has fed gets it.
  const keepAlives = clients.map(({ socket }) => {
    const heard = []
    socket.on('message', (message) => KEEP_ALIVE.test(Buffer.from(message).toString('hex')) && heard.push(message))
    return heard
  })
  await until(() => keepAlives.every(({ length }) => length >= 2), { timeout: 50_000, interval: 100 })
  expect(clients.flatMap(({ closes }) => closes)).toEqual([])
})
