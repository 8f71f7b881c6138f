import { once } from 'node:events'
import type { ServerOptions } from '../../server/options.ts'
import { createServer, type Server } from '../../server/server.ts'
import { finishesWithin } from '../../shared/async/deadline.ts'
import { hasCode } from '../../shared/errors.ts'
import { SERVICES } from '../../shared/health.ts'
import type { Logger } from '../../shared/logger.ts'
import { NO_METRICS, type Metrics } from '../../shared/metrics.ts'
import { workersBudget } from '../../shared/work/budget.ts'
import { createWorker } from '../../worker/worker.ts'
import { createLogger, rewording } from '../logging.ts'
import { Mistake } from '../mistake.ts'
import { serverOptions, workerOptions } from '../options.ts'
import { reach, waitForServices } from '../readiness.ts'
import { openServices, type Services } from '../services.ts'
import { putInEnvironment, tracingProtocol } from '../settings/opentelemetry.ts'
import { spell, type Configuration } from '../settings/read.ts'
import { hasKey, serverContradictions } from '../settings/rules.ts'
import type { Settings } from '../settings/schema.ts'
import { stopSignal } from '../stop-signal.ts'
import { keepYoungGenerationSmall } from '../young-generation.ts'

export type Role = 'server' | 'worker' | 'both'

/** Docker kills a container ten seconds after asking it to stop. */
const STOP_TIME = 9000

/** Runs until SIGTERM or SIGINT. */
export async function serve(role: Role, configuration: Configuration): Promise<void> {
  const { settings, warnings } = configuration
  checkRole(role, settings)
  if (role !== 'worker') keepYoungGenerationSmall()
  const stop = stopSignal()
  const output = await createLogger(settings.LOG_LEVEL, process.stdout)
  for (const warning of warnings) output.warn({}, warning)
  const logger = rewording(output, (message) => spell(message, configuration))

  const stopTracing = await trace(configuration, logger)
  // Whatever LOG_LEVEL is.
  const auditLog = settings.AUDIT_LOG && (await createLogger('info', process.stdout))

  const services = openServices(settings, logger)
  for (const service of SERVICES) if (services.descriptions[service].isEmbedded) await reach(services, service)
  const metrics = await monitor(settings, services, logger, stop)
  const parts = { log: services.log, store: services.store, logger, metrics, tracing: Boolean(stopTracing) }
  const server =
    role === 'worker'
      ? undefined
      : await listen({ ...serverOptions(settings), ...parts, auditLog, demo: role === 'both' })
  const workMemoryBytes = settings.WORK_MEMORY_BYTES ?? (role === 'worker' ? workersBudget() : undefined)
  const worker = role === 'server' ? undefined : createWorker({ ...workerOptions(settings), ...parts, workMemoryBytes })
  if (server) announce(server, settings, logger, role === 'both')

  void waitForServices(services, logger, stop)

  if (!stop.aborted) await once(stop, 'abort')
  logger.info({}, 'Stopping')
  const stopping = Promise.all([server?.close(), worker?.close()]).then(() => services.close())
  if (!(await finishesWithin(STOP_TIME, stopping))) logger.warn({}, 'Stopped without waiting any longer for a service')
  await stopTracing?.()
}

function checkRole(role: Role, settings: Settings): void {
  if (role !== 'both' && !settings.REDIS) {
    throw new Mistake(
      `\`yrelay ${role}\` needs REDIS and a store. To run as one process on SQLite, use \`yrelay\` alone.`,
    )
  }
  const problems = role === 'worker' ? [] : serverContradictions(settings)
  if (problems.length > 0) throw new Mistake(problems.join('\n'))
}

async function monitor(settings: Settings, services: Services, logger: Logger, stop: AbortSignal): Promise<Metrics> {
  if (settings.METRICS_PORT === undefined) return NO_METRICS
  const { startMonitoring } = await import('../monitoring.ts')
  return startMonitoring({ port: settings.METRICS_PORT, host: settings.HOST, services, logger, stop })
}

async function trace({ openTelemetry }: Configuration, logger: Logger): Promise<(() => Promise<void>) | undefined> {
  try {
    const protocol = tracingProtocol(openTelemetry)
    if (!protocol) return undefined
    putInEnvironment(openTelemetry)
    const { startTracing } = await import('../tracing.ts')
    return await startTracing(protocol, logger)
  } catch (error) {
    if (!(error instanceof Mistake)) throw error
    // Platforms set these variables for every program, so they must not stop one that ran without tracing.
    logger.error({ cause: error.message }, 'Tracing is off')
    return undefined
  }
}

async function listen(options: ServerOptions): Promise<Server> {
  try {
    return await createServer(options)
  } catch (cause) {
    if (hasCode(cause, 'EADDRINUSE')) throw new Mistake(`Port ${options.port} is in use. Set PORT to another.`)
    const isAboutAddress = ['EACCES', 'EADDRNOTAVAIL', 'ENOTFOUND', 'EAI_AGAIN'].some((code) => hasCode(cause, code))
    throw isAboutAddress ? new Mistake('The server cannot listen; check HOST and PORT', { cause }) : cause
  }
}

function announce({ port }: Server, settings: Settings, logger: Logger, demo: boolean): void {
  const { HOST = '127.0.0.1' } = settings
  const host = ['0.0.0.0', '::'].includes(HOST) ? '127.0.0.1' : HOST.includes(':') ? `[${HOST}]` : HOST
  logger.info({ port }, `Listening on ws://${host}:${port}`)
  if (hasKey(settings)) return
  if (settings.AUTH_DISABLED)
    logger.warn({}, 'AUTH_DISABLED is set: whoever can connect can read and change every document')
  if (demo) logger.info({}, `Open the demo editor: http://${host}:${port}/`)
}
