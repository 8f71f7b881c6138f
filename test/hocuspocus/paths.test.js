import { expect } from 'vitest'
import { WebSocket } from 'ws'
import { encodeStateVector } from '../../shared/update/index.ts'
import { publicKey, sign, startApp, startCallback, tokenFor } from '../support/auth.js'
import { HOCUSPOCUS } from '../support/clients.js'
import { updateWith } from '../support/documents.js'
import { shareSocket, untilEvent, untilSaved } from '../support/hocuspocus.js'
import { testWith } from '../support/test.js'
import { gate, until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

const test = testWith({ provider: 'Hocuspocus 4' })
const auth = { publicKey }
const token = sign({ sub: 'ada', yrooms: { room: 'rw' } })
const at = (server, target) => ({ url: server.url + target })

test.for(Object.keys(HOCUSPOCUS))('%s syncs at any path, with a token for one room', async (version, { cluster }) => {
  await cluster.seed('room', updateWith('stored'))
  await cluster.documents().delete('gone')
  const server = await cluster.server({ auth })
  const ways = [
    [`/collaboration?token=${token}`],
    [`/gone?token=${tokenFor('rw')}`],
    [`/%ff%0a?token=${token}`],
    [`/collaboration?token=${tokenFor('no-access')}`, { token }],
    ['/collaboration', { token }],
  ]
  for (const [target, options] of ways) {
    const socket = shareSocket(cluster, at(server, target), version)
    expect(String((await socket.join('room', options)).text)).toBe('stored')
  }
  const other = shareSocket(cluster, at(server, ways[0][0]), version).open('other')
  await untilEvent(other, 'refused permission-denied')
})

test('the token may be in a header', async ({ cluster }) => {
  const { HocuspocusProvider } = HOCUSPOCUS[cluster.provider]
  const provider = new HocuspocusProvider({
    ...at(await cluster.server({ auth }), '/collaboration'),
    name: 'room',
    WebSocketPolyfill: class extends WebSocket {
      constructor(url) {
        super(url, { headers: { authorization: `Bearer ${token}` } })
      }
    },
  })
  cluster.onStop(() => provider.destroy())
  expect((await untilSaved(provider)).authorizedScope).toBe('read-write')
})

test('the callback and the hook are asked about the room, and never about the path', async ({ cluster }) => {
  const asked = []
  const app = await startApp(cluster, (_, response) => response.end('{"yaccess":"rw"}'))
  const servers = await Promise.all([
    cluster.server({ auth: { publicKey, permissionCallback: app.url } }),
    cluster.server({ authorize: ({ room }) => (asked.push(room), { user: 'ada', access: 'rw' }) }),
  ])
  const target = `/collaboration?token=${sign({ sub: 'ada' })}`
  for (const server of servers) await shareSocket(cluster, at(server, target)).join('room')
  expect([app.requests.map(({ url }) => url), asked]).toEqual([['/room/ada'], ['room']])
})

test('y-websocket is still refused its path: at the upgrade with yauth, and otherwise at its first message', async ({
  cluster,
}) => {
  await cluster.documents().delete('gone')
  const server = await cluster.server({ auth })
  const start = performance.now()
  async function refusalAt(target) {
    const socket = await dial(server.url + target)
    if (socket.status) return socket.status
    socket.send(wire.step1())
    const { code } = await socket.closed
    // Version 1.5 redials at once after a socket that opened. A lower bound, which no slow machine can break.
    expect(performance.now() - start).toBeGreaterThan(2400)
    expect(socket.received.filter(([type]) => type !== 2)).toEqual([])
    return code
  }
  const targets = (name) => [
    `/room?${name}=forged`,
    `/other?${name}=${token}`,
    `/gone?${name}=${tokenFor('rw')}`,
    `/%ff?${name}=${token}`,
  ]
  const refusals = await Promise.all([...targets('yauth'), ...targets('token')].map(refusalAt))
  expect(refusals).toEqual([401, 403, 410, 400, 401, 4503, 4510, 4500])
})

test('the edit of a y-websocket client that leaves before its access is judged is kept', async ({ cluster }) => {
  const left = gate()
  const server = await cluster.server({ authorize: () => left.opened })
  const socket = await dial(`${server.url}/room?token=any`)
  socket.send(wire.update(updateWith('last words')))
  socket.close()
  await cluster.newcomerReads()
  left.open({ user: 'ada', access: 'rw' })
  await until(async () => (await cluster.newcomerReads()) === 'last words')
})

test('with the authorize hook, a y-websocket client’s first message may be large', async ({ cluster }) => {
  const server = await cluster.server({ authorize: ({ token }) => token === 'good' && { user: 'ada', access: 'rw' } })
  const step1 = wire.step1(encodeStateVector(new Map(Array.from({ length: 200_000 }, (_, id) => [id, 1]))))
  const [good, bad] = await Promise.all(['good', 'bad'].map((token) => dial(`${server.url}/room?token=${token}`)))
  for (const socket of [good, bad]) socket.send(step1)
  await until(() => good.received.length === 2)
  await bad.closed
  expect(bad.received).toEqual([])
})

test('a y-websocket client that is refused its room keeps trying, and gets in once it has access', async ({
  cluster,
}) => {
  const callback = await startCallback(cluster)
  const server = await cluster.server({ auth: callback.auth })
  const client = cluster.client(server, 'room', { provider: 'y-websocket 3', params: { token: sign({ sub: 'ada' }) } })
  await until(() => client.closes.length > 0)
  callback.access.ada = 'rw'
  await client.untilSynced()
})
