import { setMaxListeners } from 'node:events'
import type { HttpBindings } from '@hono/node-server'
import { Hono } from 'hono'
import { cors } from 'hono/cors'
import { getPath, getPathNoStrict } from 'hono/utils/url'
import { hasCode, YrelayError } from '../../../shared/errors.ts'
import { decodeOnce } from '../../../shared/names.ts'
import { bearerToken, type Visitor } from '../../auth/access.ts'
import type { Context } from '../../context.ts'
import { noSuchRoute, problem } from '../problem.ts'
import type { Pollers } from '../sync/pollers.ts'
import { validate } from './bodies.ts'
import { BASE_HEADER, OMITTED_HEADER } from './content-headers.ts'
import { CONTENT_ROUTES } from './content.ts'
import { DOCUMENT_ROUTES } from './documents.ts'
import { Downloads } from './downloads.ts'
import { EVENTS_ROUTE } from './events.ts'
import { META_ROUTES } from './meta.ts'
import { describeApi } from './openapi.ts'
import { PAST_ROUTES } from './past.ts'
import { PEOPLE_ROUTES } from './people.ts'
import type { Route, SessionRoute } from './route.ts'
import { SYNC_ROUTE } from './sync.ts'
import { TIMELINE_ROUTES } from './timeline.ts'
import { VERSION_ROUTES } from './versions.ts'

const ROUTES: (Route | SessionRoute)[] = [
  ...DOCUMENT_ROUTES,
  ...CONTENT_ROUTES,
  ...META_ROUTES,
  ...VERSION_ROUTES,
  ...TIMELINE_ROUTES,
  ...PAST_ROUTES,
  ...PEOPLE_ROUTES,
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
  const { origins, authorizer } = context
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
      exposeHeaders: ['etag', BASE_HEADER, OMITTED_HEADER],
      maxAge: 600,
    }),
  )
  api.get('/openapi.json', (c) => c.json(describeApi(routes, path)))

  for (const route of routes) {
    api.on(route.method, route.path.replace(/{(\w+)}/g, ':$1'), async (c) => {
      try {
        if (closing.aborted) throw new YrelayError('shutting-down', 'The server is shutting down')
        checkPath(new URL(c.req.url).pathname)
        const request = c.env.incoming
        const token = bearerToken(request) ?? (route === EVENTS_ROUTE ? c.req.query('token') : undefined)
        const call = { c, context, request, response: c.env.outgoing, closing }
        const identify = (): Promise<Visitor> => (route.authorizer ?? authorizer).identify(token, request)
        if ('handleSession' in route) return await route.handleSession(call, identify)
        const visitor = await identify()
        const parameters = c.req.query()
        // There it is the caller's own name, which any route takes.
        if (context.areUsersUnverified && !route.query?.shape.user) delete parameters.user
        const query = route.query && validate(route.query, parameters, 'query')
        return await route.handle({ ...call, visitor, query })
      } catch (error) {
        const ifDeleted = route.statusIfDeleted ?? (route.method === 'get' ? 404 : 410)
        return problem(c, context, error, hasCode(error, 'deleted') ? ifDeleted : undefined)
      }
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
