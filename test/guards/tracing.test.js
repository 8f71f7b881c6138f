import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import { expect } from 'vitest'
import { readOpenTelemetry, tracingProtocol } from '../../cli/settings/opentelemetry.ts'
import { tokenFor } from '../support/auth.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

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

  cluster.worker({ tracing: true })
  const mistyped = await cluster.join(server, `plan&token=${tokenFor('rw')}`)
  mistyped.type('x')
  const rooms = (name) =>
    exporter.getFinishedSpans().flatMap((span) => (span.name === name ? span.attributes['yrelay.room'] : []))
  for (const name of ['join', 'save'])
    expect(await until(() => rooms(name).find((room) => room.startsWith('plan')))).toMatch(
      /^plan&token=\(token \w{8}\)$/,
    )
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

test("a platform's variables that yrelay cannot follow do not stop it", async ({ cluster }) => {
  const variables = { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://127.0.0.1:1', OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }
  expect((await cluster.spawn('server', variables)).output).toMatch(/takes http\/protobuf or.*Tracing is off/)
  expect((await cluster.run(['check'], variables)).stdout).toMatch(/warning +Tracing is off.*takes http\/protobuf or/)
})
