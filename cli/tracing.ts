import type * as Resources from '@opentelemetry/resources'
import type * as Sdk from '@opentelemetry/sdk-trace-node'
import { finishesWithin } from '../shared/async/deadline.ts'
import { explain, hasCode } from '../shared/errors.ts'
import type { Logger } from '../shared/logger.ts'
import { Mistake } from './mistake.ts'
import type { TracingProtocol } from './settings/opentelemetry.ts'

const EXPORTERS = {
  'http/protobuf': {
    name: '@opentelemetry/exporter-trace-otlp-proto',
    load: () => import('@opentelemetry/exporter-trace-otlp-proto'),
  },
  'http/json': {
    name: '@opentelemetry/exporter-trace-otlp-http',
    load: () => import('@opentelemetry/exporter-trace-otlp-http'),
  },
}
/** What is left of Docker's ten seconds after the slowest stop. */
const FLUSH_TIME = 900

type Packages = [typeof Sdk, typeof Resources, { OTLPTraceExporter: new () => Sdk.SpanExporter }]

export function loadOpenTelemetry(protocol: TracingProtocol): Promise<Packages> {
  return Promise.all([
    import('@opentelemetry/sdk-trace-node'),
    import('@opentelemetry/resources'),
    EXPORTERS[protocol].load(),
  ]).catch((error: unknown) => {
    if (!hasCode(error, 'ERR_MODULE_NOT_FOUND')) throw error
    const packages = `@opentelemetry/sdk-trace-node @opentelemetry/resources ${EXPORTERS[protocol].name}`
    throw new Mistake(
      `An OTEL_ endpoint is set, but OpenTelemetry is not installed. Run \`npm install ${packages}\`, or set OTEL_SDK_DISABLED=true.`,
    )
  })
}

/** Registers OpenTelemetry's SDK, which reads its variables itself. Gives the function that sends the last spans. */
export async function startTracing(protocol: TracingProtocol, logger: Logger): Promise<() => Promise<void>> {
  const [sdk, resources, { OTLPTraceExporter }] = await loadOpenTelemetry(protocol)
  const provider = new sdk.NodeTracerProvider({
    resource: resources
      .defaultResource()
      .merge(resources.resourceFromAttributes({ 'service.name': 'yrelay' }))
      .merge(resources.detectResources({ detectors: [resources.envDetector, resources.hostDetector] })),
    spanProcessors: [new sdk.BatchSpanProcessor(reporting(new OTLPTraceExporter(), logger))],
  })
  provider.register()

  return async () => {
    // A failure has been logged by the exporter.
    if (!(await finishesWithin(FLUSH_TIME, Promise.allSettled([provider.shutdown()]))))
      logger.warn({}, 'Stopped without waiting any longer for the collector of traces')
  }
}

/** The SDK drops in silence what it cannot send. This logs each change once. */
function reporting(exporter: Sdk.SpanExporter, logger: Logger): Sdk.SpanExporter {
  let isFailing = false
  return {
    export: (spans, done) =>
      exporter.export(spans, (result) => {
        const { code, error } = result
        const hasFailed = Boolean(code)
        if (hasFailed && !isFailing) logger.warn({ cause: explain(error) }, 'Spans cannot be sent, and are dropped')
        if (isFailing && !hasFailed) logger.info({}, 'Spans are being sent again')
        isFailing = hasFailed
        done(result)
      }),
    shutdown: () => exporter.shutdown(),
  }
}
