import { expect } from 'vitest'
import { sign, startCallback } from '../support/auth.js'
import { test } from '../support/test.js'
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
