import { explain, refusalFor, YrelayError } from '../shared/errors.ts'
import type { Context } from './context.ts'

/** Logs a refusal, as loudly as it concerns the operator. */
export function reportRefusal({ logger, metrics }: Context, error: unknown): void {
  metrics.count('refusals', { label: error instanceof YrelayError ? error.code : 'unavailable' })
  if (!(error instanceof YrelayError)) return logger.error({ err: error }, 'A client was turned away by a failure')
  const level = error.code === 'shutting-down' ? 'debug' : refusalFor(error).status >= 500 ? 'warn' : 'info'
  logger[level]({ code: error.code, cause: explain(error) }, 'Refused a client')
}
