import { expect } from 'vitest'
import { publicKey, sign, startCallback, tokenFor } from '../support/auth.js'
import { test, withEachProvider } from '../support/test.js'
import { until } from '../support/until.js'
import { dial } from '../support/wire.js'

const ANSWERS = [
  ['no-access', 403, (response) => response.end('{"yaccess":"no-access"}')],
  ['403, whatever its body', 403, (response) => response.writeHead(403).end('{"yaccess":"rw"}')],
  ['404', 403, (response) => response.writeHead(404).end()],
  ['an unknown value', 403, (response) => response.end('{"yaccess":"admin"}')],
  ['nonsense', 403, (response) => response.end('<html>')],
  ['a redirect', 403, (response) => response.writeHead(302, { location: '/login' }).end()],
  ['500', 503, (response) => response.writeHead(500).end('{"yaccess":"rw"}')],
  ['half of its answer', 503, (response) => response.write('{"yaccess":', () => response.destroy())],
  ['nothing', 503, () => {}],
]

test.for(ANSWERS)('a callback that answers %s gives %i', async ([, status, answer], { cluster }) => {
  const callback = await startCallback(cluster)
  callback.respond = (_, response) => answer(response)
  const server = await cluster.server({ auth: callback.auth })
  expect((await dial(`${server.url}/room?yauth=${sign({ sub: 'ada' })}`)).status).toBe(status)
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
