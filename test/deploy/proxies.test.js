import { describe, expect } from 'vitest'
import { publicKey, startApp, tokenFor } from '../support/auth.js'
import { freePort } from '../support/services/child.js'
import { PROXIES } from '../support/services/proxies.js'
import { test } from '../support/test.js'
import { dial } from '../support/wire.js'

const MiB = 1024 * 1024
const portOf = ({ url }) => new URL(url).port

describe.each(Object.keys(PROXIES))('%s', (name) => {
  const startProxy = PROXIES[name]

  test('room names pass unchanged', async ({ cluster }) => {
    const server = await cluster.server()
    const proxy = await startProxy(cluster, [server.port])
    for (const room of ['a/../b', 'a//b/', 'a%2Fb', 'what? #1 +ü🙂']) {
      const [proxied, direct] = await Promise.all([cluster.join(proxy, room), cluster.join(server, room)])
      proxied.type(room)
      await direct.untilText(room)
    }
  })

  test('a server that is gone is passed over', async ({ cluster }) => {
    const proxy = await startProxy(cluster, [await freePort(), (await cluster.server()).port])
    for (const provider of ['y-websocket 3', 'y-websocket 1.5', 'Hocuspocus 4']) {
      expect((await cluster.join(proxy, 'room', { provider })).dials).toBe(1)
    }
  })

  test('no token reaches the logs, whether a server answers or not', async ({ cluster }) => {
    const server = await cluster.server({ auth: { publicKey } })
    const proxy = await startProxy(cluster, [server.port])
    const token = tokenFor('rw')
    const ways = [
      [`?yauth=${token}`],
      [`?a=%&token=${token}`],
      ['', { protocols: [`yauth-${token}`] }],
      ['', { headers: { authorization: `Bearer ${token}` } }],
    ]
    const dialEachWay = (room) =>
      Promise.all(ways.map(([query, options], index) => dial(`${proxy.url}/${room}-${index}${query}`, options)))

    for (const socket of await dialEachWay('served')) socket.close()
    await server.close()
    for (const { status } of await dialEachWay('failed')) expect([502, 503]).toContain(status)
    for (const index of ways.keys()) {
      await proxy.untilLogged(`/served-${index}`)
      await proxy.untilLogged(`/failed-${index}`)
    }
    expect(proxy.logs()).not.toContain(token)
  })

  test('a body of 100 MiB arrives whole, at the path that it was sent to', async ({ cluster }) => {
    const upstream = await startApp(cluster, ({ url, body }, response) => response.end(`${url} ${body.length}`))
    const proxy = await startProxy(cluster, [portOf(upstream)])
    const path = '/api/v1/docs/a%2F..%2Fb'
    const response = await fetch(proxy.http + path, { method: 'PUT', body: new Uint8Array(100 * MiB) })
    expect(await response.text()).toBe(`${path} ${100 * MiB}`)
  })

  test('an event arrives while its stream is still open', async ({ cluster }) => {
    const upstream = await startApp(cluster, ({ url }, response) => {
      if (!url.endsWith('/events')) return response.end()
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: first\n\n')
    })
    const proxy = await startProxy(cluster, [portOf(upstream)])
    const events = (await fetch(`${proxy.http}/api/v1/docs/room/events`)).body.getReader()
    expect(Buffer.from((await events.read()).value).toString()).toBe('data: first\n\n')
    await events.cancel()
  })
})
