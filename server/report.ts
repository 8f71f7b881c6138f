import { codeOf, explain, refusalFor, YrelayError, type ErrorCode } from '../shared/errors.ts'
import type { Logger } from '../shared/logger.ts'
import type { Metrics } from '../shared/metrics.ts'
import type { AuditLog } from './audit.ts'
import type { Caller } from './caller.ts'

/** In place of messages that may quote a body or a document. */
const PLAIN_CAUSES: Partial<Record<ErrorCode, string>> = {
  'invalid-request': "The request's query or body is invalid",
  conflict: 'The write does not fit the document as it is',
}
/** These quote nothing, and tell of a proxy or a network at fault. */
const HANG_UPS = /^The (body was cut off|request was given up)/
/** A path into content is made of its keys. */
const STARTS_WITH_PATH = /^(At|In) /
/** An app's hook may have put one in its error. */
const JWT = /eyJ[\w-]+(\.[\w-]*){2,4}/g
const LONGEST_CAUSE = 1000

export interface Reporter {
  logger: Logger
  metrics: Metrics
  audit: AuditLog | undefined
}

/** Logs a refusal, as loudly as it concerns the operator. */
export function reportRefusal({ logger, metrics, audit }: Reporter, error: unknown, caller: Caller): void {
  const why = { code: codeOf(error), cause: causeOf(error) }
  const fields = { user: caller.user || undefined, room: caller.room || undefined, route: caller.route, ...why }
  metrics.count('refusals', { label: why.code })
  audit?.('refusal', caller, why)
  if (!(error instanceof YrelayError)) {
    // Not the error itself, whose properties may hold a request.
    const stack = error instanceof Error ? error.stack?.match(/\n +at .*/g)?.join('') : undefined
    return logger.error({ ...fields, stack }, 'A client was turned away by a failure')
  }
  const level = error.code === 'shutting-down' ? 'debug' : refusalFor(error).status >= 500 ? 'warn' : 'info'
  logger[level](fields, 'Refused a client')
}

function causeOf(error: unknown): string {
  const full = explain(error)
  const cause = HANG_UPS.test(full) ? full : (PLAIN_CAUSES[codeOf(error)] ?? full)
  if (STARTS_WITH_PATH.test(cause)) return 'A part of the content cannot be taken'
  return cause
    .slice(0, LONGEST_CAUSE)
    .replace(JWT, '(a token)')
    .replace(/[\p{Cc}\u2028\u2029]/gu, ' ')
}
