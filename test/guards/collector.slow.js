import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { WebSocket } from 'ws'
import { apiOf } from '../support/api.js'
import { publicKey, sign, startApp, startCallback } from '../support/auth.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const token = sign({ sub: 'ann' })
const traceId = (digit) => String(digit).repeat(32)
const parent = (digit) => ({ traceparent: `00-${traceId(digit)}-${'f'.repeat(16)}-01`, baggage: 'role=admin' })

/** Gives the spans that the real exporter has sent. */
const spansAt = ({ requests }) =>
  requests.flatMap(({ body }) => JSON.parse(body).resourceSpans).flatMap(({ scopeSpans }) => scopeSpans[0].spans)

test('the command sends requests, joins, saves and folds with their calls, at the latest as it stops', async ({
  cluster,
}) => {
  const collector = await startApp(cluster, (_, response) => response.end('{}'))
  const callback = await startCallback(cluster, { ann: 'rw' })
  const dotenv = [
    `OTEL_EXPORTER_OTLP_ENDPOINT=${collector.url}`,
    'OTEL_EXPORTER_OTLP_HEADERS=x-key=abc',
    'YRELAY_OTEL_EXPORTER_OTLP_PROTOCOL=http/json',
    'OTEL_SERVICE_NAME=relay',
    'OTEL_BSP_SCHEDULE_DELAY=600000',
  ]
  writeFileSync(join(cluster.folder, '.env'), dotenv.join('\n'))
  const server = await cluster.spawn(undefined, {
    AUTH_PUBLIC_KEY: publicKey,
    AUTH_PERM_CALLBACK: callback.auth.permissionCallback,
  })

  const api = apiOf(server, token)
  await api.put('/docs/room/content/text?format=text', 'CONFIDENTIAL', { 'content-type': 'text/plain', ...parent(1) })
  await api.patch('/docs/room/content/text', { edits: [{ find: 'CONFIDENTIAL too', replace: '' }] })
  const socket = new WebSocket(`${server.url}/other?token=${token}`, { headers: parent(2) })
  await new Promise((resolve) => socket.on('open', () => socket.send(Uint8Array.of(0, 0, 1, 0))).on('message', resolve))
  socket.close()
  const client = await cluster.join(server, 'room', { token })
  client.text.delete(0, 11)
  await until(
    async () => (await cluster.kinds()).join() === 'base' && (await cluster.stored()).getText('text').length === 1,
  )
  await cluster.untilDrained()
  expect(collector.requests).toEqual([])
  await server.stop('SIGTERM')

  const spans = spansAt(collector)
  const childrenOf = ({ spanId }) => spans.filter(({ parentSpanId }) => parentSpanId === spanId).map(({ name }) => name)
  const find = (name, digit) => spans.find((span) => span.name === name && (!digit || span.traceId === traceId(digit)))
  const expectCalls = (span, ...names) => expect(childrenOf(span)).toEqual(expect.arrayContaining(names))
  expectCalls(find('PUT /api/v1/docs/{room}/content/{root}', 1), 'auth.callback', 'log.append', 'store.list')
  expect(find('upgrade', 2).parentSpanId).toBe('f'.repeat(16))
  expectCalls(find('upgrade', 2), 'join')
  expectCalls(find('join', 2), 'auth.callback', 'log.read', 'store.list')
  expectCalls(
    spans.find((span) => span.name === 'save' && childrenOf(span).includes('store.put')),
    'log.read',
    'store.put',
    'log.markSaved',
  )
  expectCalls(find('fold'), 'store.get', 'store.put', 'store.delete')
  for (const digit of [1, 2]) {
    const traceparent = `00-${traceId(digit)}-${find('auth.callback', digit).spanId}-01`
    expect(callback.requests.map(({ headers }) => headers.traceparent)).toContain(traceparent)
  }
  expect(callback.requests.filter(({ headers }) => headers.baggage)).toEqual([])
  expect(find('PATCH /api/v1/docs/{room}/content/{root}').attributes).toContainEqual({
    key: 'error.type',
    value: { stringValue: 'conflict' },
  })

  const [{ url, headers, body }] = collector.requests
  expect([url, headers['x-key']]).toEqual(['/v1/traces', 'abc'])
  expect(String(body)).toContain('{"key":"service.name","value":{"stringValue":"relay"}}')
  expect(JSON.stringify(spans)).not.toMatch(/CONFIDENTIAL|eyJ/)
  expect(server.output).not.toMatch(/OTEL_/)
})

test('a collector that fails or hangs holds up neither edits nor the stop', async ({ cluster }) => {
  const collector = await startApp(cluster, (_, response) => response.writeHead(500).end())
  const server = await cluster.spawn('server', {
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_BSP_SCHEDULE_DELAY: 10,
  })
  const writer = await cluster.join(server)
  await server.untilPrinted(/Spans cannot be sent/)
  expect(collector.requests[0].headers['content-type']).toBe('application/x-protobuf')
  collector.respond = () => {}
  const reader = await cluster.join(server)
  writer.type('on')
  await reader.untilText('on')
  await server.stop('SIGTERM')
  expect(server.output).toMatch(/without waiting any longer for the collector/)
})
