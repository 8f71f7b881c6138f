import { once } from 'node:events'
import { createServer, request } from 'node:http'
import express from 'express'
import Fastify from 'fastify'
import { expect } from 'vitest'
import { WebSocketServer } from 'ws'
import { apiOf } from '../support/api.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial } from '../support/wire.js'

const listening = async (server) => (await once(server.listen(0, '127.0.0.1'), 'listening'), server)

/** Each answers every path with that path. */
const APPS = {
  Node: () => listening(createServer(({ url }, response) => response.end(url))),
  Express: () =>
    listening(
      createServer(
        express()
          .use(express.json())
          .use(({ url }, response) => response.send(url)),
      ),
    ),
  async Fastify() {
    const app = Fastify().all('/*', ({ url }) => url)
    await app.listen({ port: 0, host: '127.0.0.1' })
    return app.server
  },
}

async function attach(cluster, app) {
  const http = await APPS[app]()
  cluster.onStop(() => http.close().closeAllConnections())
  const host = await cluster.server({ server: http, path: '/yjs' })
  return { http, host, relay: { url: `${host.url}/yjs`, http: `${host.http}/yjs` } }
}

test.for(Object.keys(APPS))('attached to %s, it takes only what is below its path', async (app, { cluster }) => {
  const { http, host, relay } = await attach(cluster, app)
  // It takes every upgrade that it hears of.
  new WebSocketServer({ server: http }).on('connection', (socket, { url }) => socket.close(1000, url))
  const textAt = async (path) => (await fetch(host.http + path)).text()

  expect((await apiOf(relay).put('/docs/team%2Fplan', { text: 'attached' })).status).toBe(201)
  const clients = await Promise.all(
    ['y-websocket 3', 'Hocuspocus 4'].map((provider) => cluster.join(relay, 'team/plan', { provider })),
  )
  clients[0].type('!')
  await clients[1].untilText('attached!')
  expect((await apiOf(relay).json('/openapi.json')).servers).toEqual([{ url: '/yjs/api/v1' }])
  for (const path of ['/', '/healthz', '/yjs2', '/api/v1/docs']) {
    expect(await textAt(path)).toBe(path)
    expect(await (await dial(host.url + path)).closed).toEqual({ code: 1000, reason: path })
  }

  await host.close()
  await until(() => clients.every(({ closes }) => closes[0]?.code === 1012))
  expect(await textAt('/yjs/healthz')).toBe('/yjs/healthz')
})

test('an offer to upgrade to HTTP/2, as Java and curl make it, is answered as a plain request', async ({ cluster }) => {
  const { host, relay } = await attach(cluster, 'Node')
  const headers = { connection: 'Upgrade', upgrade: 'h2c', 'content-type': 'application/json' }
  async function put(url) {
    const [response] = await once(request(url, { method: 'PUT', headers }).end('{"text":"a"}'), 'response')
    return [response.statusCode, Buffer.concat(await response.toArray()).toString()]
  }
  expect(await put(`${host.http}/own`)).toEqual([200, '/own'])
  expect(await put(`${relay.http}/api/v1/docs/room`)).toEqual([201, ''])
  expect(await apiOf(relay).json('/docs/room')).toEqual({ text: 'a' })
  expect((await dial(`${host.url}/nothing`)).status).toBe(404)
})

test('attaching needs a path', async ({ cluster }) => {
  for (const path of [undefined, '/', 'yjs'])
    await expect(cluster.server({ server: createServer(), path })).rejects.toMatchObject({ code: 'invalid-setting' })
})

test('an app in place of its HTTP server is refused', async ({ cluster }) => {
  for (const server of [express(), Fastify()])
    await expect.soft(cluster.server({ server, path: '/yjs' })).rejects.toThrow(/app\.listen\(\).*app\.server/)
})

test('one origin in place of a list is refused, since any part of it would match', async ({ cluster }) => {
  await expect(cluster.server({ allowedOrigins: 'https://app.example.com' })).rejects.toThrow(/must be an array/)
})
