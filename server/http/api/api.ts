import { setMaxListeners } from 'node:events'
import type { HttpBindings } from '@hono/node-server'
import { Hono } from 'hono'
import { cors } from 'hono/cors'
import { getPath, getPathNoStrict } from 'hono/utils/url'
import { hasCode, shuttingDown } from '../../../shared/errors.ts'
import { decodeOnce } from '../../../shared/names.ts'
import { NO_SPAN } from '../../../shared/tracing/tracer.ts'
import { bearerToken, type Visitor } from '../../auth/access.ts'
import { attributesOf } from '../../caller.ts'
import type { Context } from '../../context.ts'
import { callerOf, noSuchRoute, problem } from '../problem.ts'
import type { Pollers } from '../sync/pollers.ts'
import { validate } from './bodies.ts'
import { CHANGE_ROUTES } from './changes.ts'
import { BASE_HEADER, OMITTED_HEADER } from './content-headers.ts'
import { CONTENT_ROUTES } from './content.ts'
import { DIFF_ROUTES } from './diffs.ts'
import { Downloads } from './downloads.ts'
import { EVENTS_ROUTE } from './events.ts'
import { LIST_ROUTE } from './list.ts'
import { META_ROUTES } from './meta.ts'
import { MIRROR_ROUTES } from './mirror.ts'
import { describeApi } from './openapi.ts'
import { PEOPLE_ROUTES } from './people.ts'
import { READ_ROUTES } from './read-document.ts'
import type { Route, SessionCall, SessionRoute } from './route.ts'
import { SYNC_ROUTE } from './sync.ts'
import { TIMELINE_ROUTES } from './timeline.ts'
import { UNDO_ROUTES } from './undo.ts'
import { VERSION_ROUTES } from './versions.ts'
import { WRITE_ROUTES } from './write-document.ts'

const ROUTES: (Route | SessionRoute)[] = [
  LIST_ROUTE,
  ...READ_ROUTES,
  ...WRITE_ROUTES,
  ...CONTENT_ROUTES,
  ...META_ROUTES,
  ...VERSION_ROUTES,
  ...TIMELINE_ROUTES,
  ...DIFF_ROUTES,
  ...UNDO_ROUTES,
  ...PEOPLE_ROUTES,
  ...CHANGE_ROUTES,
  ...MIRROR_ROUTES,
  EVENTS_ROUTE,
  SYNC_ROUTE,
]
/** The root of `doc.getText()`, whose name is empty. */
const NAMELESS_ROOT = /\/api\/v1\/docs\/[^/]+\/(content|diff|blame)\/$/

interface ApiOptions {
  path: string
  closing: AbortSignal
  pollers: Pollers
  routes?: (Route | SessionRoute)[]
}

export function apiRoutes(
  serverContext: Context,
  { path, closing, pollers, routes = ROUTES }: ApiOptions,
): Hono<{ Bindings: HttpBindings }> {
  const context = { ...serverContext, pollers, downloads: new Downloads(serverContext.work) }
  const { origins, authorizer, gate, tracer } = context
  // Each event stream listens to it.
  setMaxListeners(0, closing)
  const api = new Hono<{ Bindings: HttpBindings }>()
  api.use(async (c, next) => {
    origins.check(c.env.incoming)
    c.header('cache-control', 'no-store')
    c.header('x-content-type-options', 'nosniff')
    await next()
  })
  api.use(
    cors({
      origin: (origin) => origin,
      credentials: origins.namesOrigins,
      exposeHeaders: ['etag', 'retry-after', BASE_HEADER, OMITTED_HEADER],
      maxAge: 600,
    }),
  )
  api.get('/openapi.json', (c) => c.json(describeApi(routes, path)))

  async function answer(route: Route | SessionRoute, call: SessionCall): Promise<Response> {
    const { c, request, caller } = call
    if (closing.aborted) throw shuttingDown()
    checkPath(new URL(c.req.url).pathname)
    const token = bearerToken(request) ?? (route === EVENTS_ROUTE ? c.req.query('token') : undefined)
    const identify = (): Promise<Visitor> =>
      gate.identify(caller, (route.authorizer ?? authorizer).identify(token, request))
    if ('handleSession' in route) return route.handleSession(call, identify)
    const visitor = await gate.admit(caller, await identify(), 'use')
    const parameters = c.req.query()
    // Without auth it is the caller's own name, which any route takes.
    if (authorizer.isOpen && !route.query?.shape.user) delete parameters.user
    const query = route.query && validate(route.query, parameters, 'query')
    const response = await route.handle({ ...call, visitor, query })
    if (route.method !== 'get' && !route.changesNothing) context.audit?.('write', caller, { status: response.status })
    return response
  }

  for (const route of routes) {
    const fullPath = path + route.path
    api.on(route.method, route.path.replace(/{(\w+)}/g, ':$1'), async (c) => {
      const { incoming: request, outgoing: response } = c.env
      const caller = { ...callerOf(c, context), route: fullPath }
      const attributes = { 'http.request.method': caller.method, 'http.route': fullPath }
      // A session's requests carry keystrokes, so its route traces only its joins.
      const span =
        'handleSession' in route ? NO_SPAN : tracer.start(`${caller.method} ${fullPath}`, attributes, request.headers)
      const reply = await span
        .run(() => answer(route, { c, context, request, response, caller, closing }))
        .catch((error: unknown) => {
          span.fail(error)
          const ifDeleted = route.statusIfDeleted ?? (route.method === 'get' ? 404 : 410)
          return problem(c, context, error, caller, hasCode(error, 'deleted') ? ifDeleted : undefined)
        })
      span.end({ ...attributesOf(caller), 'http.response.status_code': reply.status })
      return reply
    })
  }
  return api
}

/** The path to route by. A slash at its end counts for nothing, except where it stands before a root's empty name. */
export function routingPath(request: Request): string {
  const path = getPath(request)
  return NAMELESS_ROOT.test(path) ? `${path}-` : getPathNoStrict(request)
}

/** The router would take either of these for the name of another document. */
function checkPath(path: string): void {
  if (path.endsWith('/') && !NAMELESS_ROOT.test(path)) throw noSuchRoute()
  // Throws for escapes that are not UTF-8.
  decodeOnce(path)
}
