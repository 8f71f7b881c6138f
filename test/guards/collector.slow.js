import { expect } from 'vitest'
import { startApp } from '../support/auth.js'
import { test } from '../support/test.js'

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
