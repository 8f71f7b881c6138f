import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import { expect } from 'vitest'
import { WebSocket } from 'ws'
import { readOpenTelemetry, tracingProtocol } from '../../cli/settings/opentelemetry.ts'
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

test('an app gets spans in its own SDK only if it asks, and none for a keystroke', async ({ cluster }) => {
  const exporter = new InMemorySpanExporter()
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register()
  const names = () => exporter.getFinishedSpans().map(({ name }) => name)
  await cluster.join(await cluster.server())
  expect(names()).toEqual([])

  const server = await cluster.server({ tracing: true, authorize: () => ({ user: 'ann', access: 'rw' }) })
  const clients = await Promise.all(
    ['y-websocket 3', 'Hocuspocus 4', 'HTTP'].map((provider) => cluster.join(server, 'room', { provider })),
  )
  const joins = () => exporter.getFinishedSpans().filter(({ name }) => name === 'join')
  await until(() => joins().length === 3)
  expect(
    joins()
      .map(({ attributes }) => attributes['yrelay.protocol'])
      .sort(),
  ).toEqual(['hocuspocus', 'polling', 'y-websocket'])
  expect(joins()[0].attributes).toMatchObject({ 'user.id': 'ann', 'yrelay.room': 'room' })
  expect(names()).toContain('auth.hook')

  exporter.reset()
  for (const client of clients) client.type('x')
  for (const client of clients) await client.untilText('xxx')
  expect(names()).toEqual([])
})

test('an endpoint turns tracing on, unless another variable turns it off', () => {
  const on = { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'http://127.0.0.1:4318/v1/traces' }
  const protocolFor = (values, isOnly) =>
    tracingProtocol(readOpenTelemetry({ environment: { values }, file: { values: {} }, isOnly }))
  expect(protocolFor(on)).toBe('http/protobuf')
  expect(protocolFor(on, true)).toBeUndefined()
  for (const off of [{ OTEL_SDK_DISABLED: 'TRUE' }, { OTEL_TRACES_EXPORTER: 'none' }])
    expect(protocolFor({ ...on, ...off })).toBeUndefined()
  expect(protocolFor({ OTEL_SERVICE_NAME: 'app', OTEL_EXPORTER_OTLP_ENDPOINT: ' ' })).toBeUndefined()
  expect(() => protocolFor({ ...on, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' })).toThrow(/takes http\/protobuf or/)
  expect(() => protocolFor({ OTEL_EXPORTER_OTLP_ENDPOINT: 'collector:4318' })).toThrow(/takes a URL/)
})
