import { STATUS_CODES } from 'node:http'
import type { HttpBindings } from '@hono/node-server'
import type { Context as HonoContext, Hono } from 'hono'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { z } from 'zod'
import { codeOf, ERROR_CODE_NAMES, RateLimited, refusalFor, YrelayError } from '../../shared/errors.ts'
import { nameProblem } from '../../shared/names.ts'
import type { Caller } from '../caller.ts'
import type { Context } from '../context.ts'
import { reportRefusal } from '../report.ts'
import { allowedMethods } from './methods.ts'

export const PROBLEM_TYPE = 'application/problem+json'

export const Problem = z.object({
  title: z.string(),
  status: z.int(),
  code: z.enum(ERROR_CODE_NAMES),
  detail: z.string(),
})

export function describeProblem(error: unknown, status = refusalFor(error).status): z.infer<typeof Problem> {
  return { title: STATUS_CODES[status] ?? 'Error', status, code: codeOf(error), detail: refusalFor(error).reason }
}

export function noSuchRoute(): YrelayError {
  return new YrelayError('not-found', 'There is no such route. A room is one percent-encoded segment.')
}

/** Why no route took a request. If only its method is wrong, this also sets `Allow`. */
export function unrouted(c: HonoContext, app: Hono): YrelayError {
  const allowed = allowedMethods(app, c.req.path).join(', ')
  if (!allowed) return noSuchRoute()
  c.header('allow', allowed)
  return new YrelayError('method-not-allowed', `This route takes only ${allowed}`)
}

export function callerOf(c: HonoContext, { gate }: Context): Caller {
  const room = c.req.param('room') ?? ''
  const caller = gate.callerOf((c.env as HttpBindings).incoming, 'http')
  return { ...caller, room: nameProblem(room) ? undefined : room, method: c.req.method }
}

/** An error as RFC 9457 has it. */
export function problem(
  c: HonoContext,
  context: Context,
  error: unknown,
  caller = callerOf(c, context),
  status?: number,
): Response {
  reportRefusal(context, error, caller)
  const body = describeProblem(error, status)
  if (body.status === 401) c.header('www-authenticate', 'Bearer')
  if (body.status === 503) c.header('retry-after', '1')
  if (error instanceof RateLimited) c.header('retry-after', String(error.retryAfter))
  return c.body(JSON.stringify(body), body.status as ContentfulStatusCode, { 'content-type': PROBLEM_TYPE })
}
