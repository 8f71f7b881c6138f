import type { IncomingMessage, ServerResponse } from 'node:http'
import { getRequestListener } from '@hono/node-server'
import { Hono } from 'hono'
import type { Health } from '../../shared/health.ts'
import type { Context } from '../context.ts'
import type { Rooms } from '../rooms/rooms.ts'
import { apiRoutes, routingPath } from './api/api.ts'
import type { RouteGroup } from './api/route.ts'
import { pageRoutes } from './pages.ts'
import { probeRoutes } from './probes.ts'
import { problem, unrouted } from './problem.ts'
import { Pollers } from './sync/pollers.ts'

interface AppOptions {
  /** Empty, or like `/yjs`. */
  path: string
  health: Health
  rooms: Rooms
  demo: boolean
  moreRoutes?: RouteGroup
}

/** Everything that a server answers over plain HTTP. */
export class HttpApp {
  readonly #listener: (request: IncomingMessage, response: ServerResponse) => Promise<void>
  readonly #closing = new AbortController()
  readonly #requests = new Set<Promise<void>>()

  constructor(context: Context, { path, health, rooms, demo, moreRoutes }: AppOptions) {
    const { signal } = this.#closing
    const app = new Hono({ getPath: routingPath }).basePath(path)
    app.route(
      '/',
      probeRoutes(health, () => signal.aborted),
    )
    const pollers = new Pollers(context, rooms)
    signal.addEventListener('abort', () => pollers.close())
    app.route('/api/v1', apiRoutes(context, { path: `${path}/api/v1`, closing: signal, pollers }))
    if (moreRoutes) {
      const { prefix, routes } = moreRoutes
      app.route(prefix, apiRoutes(context, { path: path + prefix, closing: signal, pollers, routes }))
    }
    app.route('/', pageRoutes('console', '/console'))
    if (demo && context.authorizer.isOpen) {
      app.route('/', pageRoutes('editor', '/')).get('/connection.json', (c) => c.json({}))
    } else {
      app.get('/', (c) => c.text('This is a yrelay server. Connect to it with a Yjs provider.\n'))
    }
    app.notFound((c) => problem(c, context, unrouted(c, app)))
    app.onError((error, c) => problem(c, context, error))
    this.#listener = getRequestListener(app.fetch, { overrideGlobalObjects: false })
  }

  handle(request: IncomingMessage, response: ServerResponse): void {
    const handling = this.#listener(request, response).finally(() => this.#requests.delete(handling))
    this.#requests.add(handling)
  }

  /** Ends event streams and polls, turns new requests away, and resolves when those under way are answered. */
  async close(): Promise<void> {
    this.#closing.abort()
    await Promise.allSettled(this.#requests)
  }
}
