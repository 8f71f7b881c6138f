import { STATUS_CODES } from 'node:http'
import type { Context as HonoContext, Hono } from 'hono'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { z } from 'zod'
import { ERROR_CODE_NAMES, refusalFor, YrelayError } from '../../shared/errors.ts'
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
  const code = error instanceof YrelayError ? error.code : 'unavailable'
  return { title: STATUS_CODES[status] ?? 'Error', status, code, detail: refusalFor(error).reason }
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

/** An error as RFC 9457 has it. */
export function problem(c: HonoContext, context: Context, error: unknown, status?: number): Response {
  reportRefusal(context, error)
  const body = describeProblem(error, status)
  if (body.status === 401) c.header('www-authenticate', 'Bearer')
  if (body.status === 503) c.header('retry-after', '1')
  return c.body(JSON.stringify(body), body.status as ContentfulStatusCode, { 'content-type': PROBLEM_TYPE })
}
