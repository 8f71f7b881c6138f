import { explain, refusalFor, YrelayError } from '../shared/errors.ts'
import type { Logger } from '../shared/logger.ts'
import type { Metrics } from '../shared/metrics.ts'

export interface Reporter {
  logger: Logger
  metrics: Metrics
}

/** Logs a refusal, as loudly as it concerns the operator. */
export function reportRefusal({ logger, metrics }: Reporter, error: unknown): void {
  metrics.count('refusals', { label: error instanceof YrelayError ? error.code : 'unavailable' })
  if (!(error instanceof YrelayError)) return logger.error({ err: error }, 'A client was turned away by a failure')
  const level = error.code === 'shutting-down' ? 'debug' : refusalFor(error).status >= 500 ? 'warn' : 'info'
  logger[level]({ code: error.code, cause: explain(error) }, 'Refused a client')
}
