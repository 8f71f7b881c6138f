import { expect } from 'vitest'
import { publicKey, sign, startCallback, tokenFor } from '../support/auth.js'
import { test, withEachProvider } from '../support/test.js'
import { until } from '../support/until.js'

const wasRefused = ({ closes, denials }) => [4403, 403].includes(closes[0]?.code) || denials[0] === 'permission-denied'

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
    await until(() => ada.doc.getMap('notes').size === 1)
    await until(() => !bob.provider.hasUnsyncedChanges && !bob.provider.hasUnsavedChanges)
    expect(bob.closes).toEqual([])
  })

  test('a token that expires ends the socket, and a fresh one carries on', async ({ cluster }) => {
    const server = await cluster.server({ auth: { publicKey } })
    const token = tokenFor('rw', { exp: Date.now() + 1500 })
    const client = await cluster.join(server, 'room', { token })
    await until(() => client.closes.length > 0)
    expect(client.closes[0].code).toBe(provider === 'HTTP' ? 401 : 4501)

    client.type('carried on')
    await cluster.join(server, 'room', { token: tokenFor('rw'), doc: client.doc, provider })
    await until(async () => (await cluster.newcomerReads()) === 'carried on')
  })
})

withEachProvider((test) => {
  test('during an outage of the callback a newcomer gets nothing, and afterwards gets in by itself', async ({
    cluster,
  }) => {
    const callback = await startCallback(cluster, { ada: 'rw', bob: 'rw' })
    const server = await cluster.server({ auth: callback.auth })
    const ada = await cluster.join(server, 'room', { token: sign({ sub: 'ada' }) })
    ada.type('secret')
    ada.awareness.setLocalState({ name: 'Ada' })

    const { respond } = callback
    callback.respond = (_, response) => response.writeHead(500).end()
    const bob = cluster.client(server, 'room', { token: sign({ sub: 'bob' }) })
    await until(() => bob.closes.length > 0)
    expect(bob.bytesReceived).toBe(0)
    callback.respond = respond
    await bob.untilText('secret')
  })

  test('a reader stays current and shares its cursor, but nothing that it writes is kept', async ({ cluster }) => {
    const [one, two] = await cluster.servers(2, { auth: { publicKey } })
    const writer = await cluster.join(one, 'room', { token: tokenFor('rw') })
    const reader = await cluster.join(two, 'room', { token: tokenFor('read-only') })
    writer.type('original')
    await reader.untilText('original')
    reader.doc.getMap('map').set('live', 1)
    await reader.goOffline()
    reader.doc.getMap('map').set('offline', 1)
    reader.text.delete(0, 4)
    await reader.goOnline()

    reader.awareness.setLocalState({ name: 'Reader' })
    await until(() => writer.others.includes('Reader'))
    writer.type(' text')
    await reader.untilText('inal text')
    expect(writer.doc.getMap('map').toJSON()).toEqual({})
    expect(await cluster.newcomerReads()).toBe('original text')
    expect(two.log.count('append')).toBe(0)
    expect(reader.dials).toBe(2)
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
