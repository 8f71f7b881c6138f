import { createServer } from 'node:http'
import { expect } from 'vitest'
import { test } from '../support/test.js'

test('a wrong method is told which ones the route takes', async ({ cluster }) => {
  const { http } = await cluster.server()
  const cases = [
    ['POST', '/api/v1/docs/a%2Fb', ['DELETE', 'GET', 'HEAD', 'PATCH', 'PUT']],
    ['DELETE', '/api/v1/docs/a/versions', ['GET', 'HEAD', 'POST']],
    ['GET', '/api/v1/docs/a/versions/1/restore', ['POST']],
    ...['/api/v1/openapi.json', '/healthz', '/readyz', '/console', '/'].map((path) => ['POST', path, ['GET', 'HEAD']]),
  ]
  for (const [method, path, allowed] of cases) {
    const response = await fetch(http + path, { method })
    expect([path, response.status, (await response.json()).code]).toEqual([path, 405, 'method-not-allowed'])
    expect(response.headers.get('allow').split(', ').sort()).toEqual(allowed)
  }
})

test('HEAD, a preflight and a path that is no route are answered as before', async ({ cluster }) => {
  const { http } = await cluster.server()
  const headers = { origin: 'http://localhost:5173', 'access-control-request-method': 'PATCH' }
  const statusOf = async (method, path) => (await fetch(http + path, { method, headers })).status
  expect(await statusOf('HEAD', '/healthz')).toBe(200)
  expect(await statusOf('HEAD', '/api/v1/docs/missing')).toBe(404)
  expect(await statusOf('OPTIONS', '/api/v1/docs/a')).toBe(204)
  expect(await statusOf('POST', '/api/v1/nothing')).toBe(404)
  const refused = await fetch(`${http}/api/v1/docs/a`, { method: 'POST', headers })
  expect(refused.headers.get('access-control-allow-origin')).toBe(headers.origin)
})

test('below a mount path too', async ({ cluster }) => {
  const server = createServer()
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  cluster.onStop(() => server.close())
  await cluster.server({ server, path: '/yjs', port: undefined, host: undefined })
  const response = await fetch(`http://127.0.0.1:${server.address().port}/yjs/api/v1/docs`, { method: 'PUT' })
  expect([response.status, response.headers.get('allow')]).toEqual([405, 'GET, HEAD'])
})

test('on the metrics port too', async ({ cluster }) => {
  const worker = await cluster.spawn('worker', { METRICS_PORT: 0 })
  const [, port] = await worker.untilPrinted(/Serving metrics on port (\d+)/)
  const response = await fetch(`http://127.0.0.1:${port}/metrics`, { method: 'POST' })
  expect([response.status, response.headers.get('allow')]).toEqual([405, 'GET, HEAD'])
})
