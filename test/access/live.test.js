import { expect } from 'vitest'
import { publicKey, sign, startCallback, tokenFor } from '../support/auth.js'
import { test, withEachProvider } from '../support/test.js'
import { until } from '../support/until.js'

const wasRefused = ({ closes, denials }) => closes[0]?.code === 4403 || denials[0] === 'permission-denied'

async function adaAndBob(cluster, recheckInterval = 50) {
  const callback = await startCallback(cluster, { ada: 'rw', bob: 'rw' })
  const servers = await cluster.servers(2, { auth: { ...callback.auth, recheckInterval } })
  const [ada, bob] = await Promise.all(
    ['ada', 'bob'].map((sub, index) => cluster.join(servers[index], 'room', { token: sign({ sub }) })),
  )
  /** Of two more questions, the second was asked after the first had taken effect. */
  async function untilRechecked() {
    const from = callback.requests.length
    await until(() => callback.requests.slice(from).filter(({ url }) => url.endsWith('/bob')).length >= 2)
  }
  return { callback, servers, ada, bob, untilRechecked }
}

withEachProvider((test, provider) => {
  test('access that is withdrawn ends the session', async ({ cluster }) => {
    const { callback, ada, bob } = await adaAndBob(cluster)
    callback.access.bob = 'no-access'
    await until(() => wasRefused(bob))
    bob.type('intruding')
    ada.type('secret')
    await until(async () => (await cluster.newcomerReads()) === 'secret')
    expect(bob.text.toString()).toBe('intruding')
  })

  test('access that is lowered stops the writes, and raised again brings them in', async ({ cluster }) => {
    const { callback, ada, bob, untilRechecked } = await adaAndBob(cluster)
    callback.access.bob = 'read-only'
    await untilRechecked()
    bob.doc.getMap('notes').set('as a reader', true)
    bob.awareness.setLocalState({ name: 'Bob' })
    await until(() => ada.others.includes('Bob'))
    ada.type('still shown')
    await bob.untilText('still shown')
    expect(ada.doc.getMap('notes').size).toBe(0)

    callback.access.bob = 'rw'
    await until(() => ada.doc.getMap('notes').size === 1 && !bob.provider.hasUnsyncedChanges)
    expect(bob.closes).toEqual([])
  })

  test('a token that expires ends the socket, and a fresh one carries on', async ({ cluster }) => {
    const server = await cluster.server({ auth: { publicKey } })
    const token = tokenFor('rw', { exp: Date.now() + 1500 })
    const client = await cluster.join(server, 'room', { token })
    await until(() => client.closes.length > 0)
    expect(client.closes[0].code).toBe(4501)

    client.type('carried on')
    await cluster.join(server, 'room', { token: tokenFor('rw'), doc: client.doc, provider })
    await until(async () => (await cluster.newcomerReads()) === 'carried on')
  })
})

test('an outage of the callback throws nobody out', async ({ cluster }) => {
  const { callback, ada, bob, untilRechecked } = await adaAndBob(cluster)
  callback.respond = (_, response) => response.writeHead(503).end()
  await untilRechecked()
  bob.type('still a writer')
  await ada.untilText('still a writer')
  expect([...ada.closes, ...bob.closes]).toEqual([])
})

test('clients with a bad token back off, and the callback is not called', async ({ cluster }) => {
  const callback = await startCallback(cluster)
  const server = await cluster.server({ auth: callback.auth })
  const providers = ['y-websocket 3', 'y-websocket 1.5', 'Hocuspocus 4', 'Hocuspocus 2']
  const clients = Array.from({ length: 20 }, (_, index) =>
    cluster.client(server, 'room', { token: 'bad', provider: providers[index % 4] }),
  )
  // By its fifth refusal, 3 s in, a client that did not back off would have dialled thirty times.
  await until(() => clients[0].refusals.length >= 5)
  expect(Math.max(...clients.map(({ dials }) => dials))).toBeLessThanOrEqual(7)
  expect(clients.flatMap(({ syncs }) => syncs)).toEqual([])
  expect(callback.asked).toEqual([])
})
