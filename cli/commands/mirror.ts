import { setMaxListeners } from 'node:events'
import { finishesWithin } from '../../shared/async/deadline.ts'
import { openBackends } from '../../shared/backends.ts'
import { DEFAULTS } from '../../shared/defaults.ts'
import { SERVICES } from '../../shared/health.ts'
import type { Logger } from '../../shared/logger.ts'
import { NO_METRICS } from '../../shared/metrics.ts'
import { Progress } from '../batch/progress.ts'
import { EXIT } from '../exit-codes.ts'
import { createLogger } from '../logging.ts'
import { Mirror } from '../mirror/mirror.ts'
import { Source } from '../mirror/source.ts'
import { backendOptions } from '../options.ts'
import { reach } from '../readiness.ts'
import { openServices } from '../services.ts'
import type { Configuration } from '../settings/read.ts'
import { stopSignal } from '../stop-signal.ts'

const CLOSE_TIME = 5000
const REPORT_INTERVAL = 5000

export interface MirrorCommandOptions {
  prefix: string
  token?: string
  once?: boolean
  listAgain?: boolean
}

/** Runs until SIGTERM or SIGINT or, with `once`, until it has caught up. */
export async function runMirror(
  configuration: () => Configuration,
  url: string,
  { token, ...options }: MirrorCommandOptions,
): Promise<void> {
  const { settings, warnings } = configuration()
  const stop = stopSignal()
  // Each request listens to it.
  setMaxListeners(0, stop)
  const source = new Source({
    url,
    prefix: options.prefix,
    readToken: () => token ?? configuration().settings.MIRROR_TOKEN,
    longestAnswer: 2 * Math.max(settings.MAX_DOCUMENT_BYTES, DEFAULTS.maxDocumentBytes),
    stop,
  })
  const logger = await createLogger(settings.LOG_LEVEL, options.once ? process.stderr : process.stdout)
  for (const warning of warnings) logger.warn({}, warning)

  const services = openServices(settings, logger)
  const { METRICS_PORT: port, HOST: host } = settings
  const metrics =
    port === undefined || options.once
      ? NO_METRICS
      : await (await import('../monitoring.ts')).startMonitoring({ port, host, services, logger, stop })
  const { log, store, descriptions } = services
  const backends = openBackends({ ...backendOptions(settings), log, store, logger, metrics }, settings.CACHE_BYTES)
  const mirror = new Mirror(backends, source, { ...options, stop })
  metrics.watch('mirror_lag_seconds', () => mirror.lag / 1000)
  metrics.watch('mirror_pending_documents', () => mirror.pending)

  const describe = (): string => describeProgress(mirror, source)
  const progress = options.once ? new Progress(describe) : logProgress(mirror, describe, logger)
  try {
    for (const service of SERVICES) if (options.once || descriptions[service].isEmbedded) await reach(services, service)
    await mirror.run()
  } finally {
    progress.stop()
    await finishesWithin(CLOSE_TIME, Promise.all([backends.work.close(), services.close()]))
  }
  if (!options.once) return logger.info({}, describe())
  console.log(describe())
  if (mirror.pending > 0 || stop.aborted) process.exitCode = EXIT.partly
}

function describeProgress({ counts, pending, isListing }: Mirror, { receivedBytes }: Source): string {
  const parts = Object.entries({ ...counts, pending }).flatMap(([word, count]) => (count > 0 ? `${count} ${word}` : []))
  return `Mirror${isListing ? ', listing' : ''}: ${parts.join(', ') || 'no changes'}; ${receivedBytes} bytes received`
}

/** A line now and then, but none while nothing happens. */
function logProgress(mirror: Mirror, describe: () => string, logger: Logger): { stop(): void } {
  let last: string | undefined
  const timer = setInterval(() => {
    const state = JSON.stringify([mirror.counts, mirror.pending, mirror.isListing])
    if (state !== last) logger.info({ lag: mirror.lag }, describe())
    last = state
  }, REPORT_INTERVAL)
  return { stop: () => clearInterval(timer) }
}
