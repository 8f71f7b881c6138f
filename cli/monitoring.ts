import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import { collectDefaultMetrics, Counter, exponentialBuckets, Gauge, Histogram, Registry } from 'prom-client'
import { allowedMethods } from '../server/http/methods.ts'
import { probeRoutes } from '../server/http/probes.ts'
import { finishesWithin } from '../shared/async/deadline.ts'
import { ERROR_CODE_NAMES, explain } from '../shared/errors.ts'
import { Health, SERVICES } from '../shared/health.ts'
import type { Logger } from '../shared/logger.ts'
import { COUNTERS, GAUGES, TIMINGS, type Metrics } from '../shared/metrics.ts'
import { Mistake } from './mistake.ts'
import type { Services } from './services.ts'

/** From half a millisecond to two minutes. */
const BUCKETS = exponentialBuckets(0.0005, 2, 19)
const BACKLOG_PATIENCE = 3000

/** prom-client's own, named like counters, which `promtool check metrics` refuses. Each is the sum of another gauge. */
const MISNAMED_GAUGES = ['handles', 'requests', 'resources'].map((kind) => `nodejs_active_${kind}_total`)

const LABEL_VALUES = { cause: ERROR_CODE_NAMES, result: ['hit', 'miss'] }

interface MonitoringOptions {
  port: number
  host: string | undefined
  services: Services
  logger: Logger
  stop: AbortSignal
}

/** Serves `/metrics` and the probes on a port of their own, for as long as the process lives. */
export async function startMonitoring({ port, host, services, logger, stop }: MonitoringOptions): Promise<Metrics> {
  const registry = new Registry()
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 20 })
  for (const name of MISNAMED_GAUGES) registry.removeSingleMetric(name)
  const health = new Health({ ...services, logger })
  const refresh = serviceGauges(registry, services, health, logger)

  const app = probeRoutes(health, () => stop.aborted).get('/metrics', async (c) => {
    await refresh()
    return c.text(await registry.metrics(), 200, { 'content-type': registry.contentType })
  })
  app.notFound((c) => {
    const allow = allowedMethods(app, c.req.path).join(', ')
    return allow ? c.text('405 Method Not Allowed', 405, { allow }) : c.text('404 Not Found', 404)
  })
  const listener = getRequestListener(app.fetch, { overrideGlobalObjects: false })
  const server = createServer((request, response) => void listener(request, response))
  try {
    await once(server.listen({ port, host }), 'listening')
  } catch (cause) {
    throw new Mistake('Metrics cannot be served; check METRICS_PORT', { cause })
  }
  logger.info({}, `Serving metrics on port ${(server.address() as AddressInfo).port}`)
  return recordIn(registry)
}

function recordIn(registry: Registry): Metrics {
  const registers = [registry]
  const counters = mapValues(COUNTERS, (name, definition) => {
    const label = 'label' in definition ? definition.label : undefined
    const counter = new Counter({
      name: `yrelay_${name}_total`,
      help: definition.help,
      labelNames: label ? [label] : [],
      registers,
    })
    // A series that first appears at 1 would show no increase.
    if (label) for (const value of LABEL_VALUES[label]) counter.labels(value).inc(0)
    return counter
  })
  const timings = mapValues(
    TIMINGS,
    (name, help) => new Histogram({ name: `yrelay_${name}_seconds`, help, buckets: BUCKETS, registers }),
  )
  return {
    count: (name, { by = 1, label } = {}) => (label ? counters[name].labels(label) : counters[name]).inc(by),
    time: (name, start) => timings[name].observe((performance.now() - start) / 1000),
    watch(name, read) {
      // A server and a worker in one process both report the memory budget that they share.
      if (registry.getSingleMetric(`yrelay_${name}`)) return
      const gauge: Gauge = new Gauge({
        name: `yrelay_${name}`,
        help: GAUGES[name],
        registers,
        collect: () => gauge.set(read()),
      })
    },
  }
}

/** Every process reports the backlog, so that it shows even when no worker is left. */
function serviceGauges(registry: Registry, { log }: Services, health: Health, logger: Logger): () => Promise<unknown> {
  const gauge = (name: string, help: string, labelNames: string[] = []): Gauge =>
    new Gauge({ name: `yrelay_${name}`, help, labelNames, registers: [registry] })
  const up = gauge('service_up', 'Whether the log and the store answer this process', ['service'])
  const rooms = gauge('backlog_rooms', 'Rooms with unsaved edits, in the whole log')
  const age = gauge('oldest_unsaved_seconds', 'The age of the oldest unsaved edit, in the whole log')

  async function readHealth(): Promise<void> {
    const down = await health.down()
    for (const service of SERVICES) up.set({ service }, down.includes(service) ? 0 : 1)
  }

  async function readBacklog(): Promise<void> {
    try {
      const reading = log.backlog()
      if (!(await finishesWithin(BACKLOG_PATIENCE, reading))) throw new Error(`no answer within ${BACKLOG_PATIENCE} ms`)
      const backlog = await reading
      rooms.set(backlog.rooms)
      age.set(backlog.oldestAge / 1000)
    } catch (error) {
      // An old value would hide a growing backlog, or keep an alert firing after the others have seen it drain.
      for (const unknown of [rooms, age]) unknown.remove()
      logger.debug({ cause: explain(error) }, 'The backlog is unknown, and is left out of the metrics')
    }
  }

  return () => Promise.all([readHealth(), readBacklog()])
}

function mapValues<Key extends string, From, To>(
  source: Record<Key, From>,
  map: (key: Key, value: From) => To,
): Record<Key, To> {
  const entries = Object.entries(source) as [Key, From][]
  return Object.fromEntries(entries.map(([key, value]) => [key, map(key, value)])) as Record<Key, To>
}
