import { codeOf, explainSafely, refusalFor, stackOf, YrelayError } from '../shared/errors.ts'
import type { Logger } from '../shared/logger.ts'
import type { Metrics } from '../shared/metrics.ts'
import { withoutTokens } from '../shared/redact.ts'
import type { AuditLog } from './audit.ts'
import { roomToLog, type Caller } from './caller.ts'

const LONGEST_CAUSE = 1000

export interface Reporter {
  logger: Logger
  metrics: Metrics
  audit: AuditLog | undefined
}

/** Logs a refusal, as loudly as it concerns the operator. */
export function reportRefusal({ logger, metrics, audit }: Reporter, error: unknown, caller: Caller): void {
  const why = { code: codeOf(error), cause: causeOf(error) }
  const fields = { user: caller.user || undefined, room: roomToLog(caller.room), route: caller.route, ...why }
  metrics.count('refusals', { label: why.code })
  audit?.('refusal', caller, why)
  if (!(error instanceof YrelayError))
    return logger.error({ ...fields, stack: stackOf(error) }, 'A client was turned away by a failure')
  const level = error.code === 'shutting-down' ? 'debug' : refusalFor(error).status >= 500 ? 'warn' : 'info'
  logger[level](fields, 'Refused a client')
}

/** For a log line about an error that may have come from a request or from a hook. */
export function causeOf(error: unknown): string {
  return withoutTokens(explainSafely(error).slice(0, LONGEST_CAUSE)).replace(/[\p{Cc}\u2028\u2029]/gu, ' ')
}
