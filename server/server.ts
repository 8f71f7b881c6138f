import { once } from 'node:events'
import { createServer as createHttpServer } from 'node:http'
import type { Socket } from 'node:net'
import { finishesWithin } from '../shared/async/deadline.ts'
import { DEFAULTS } from '../shared/defaults.ts'
import { YrelayError } from '../shared/errors.ts'
import { Health } from '../shared/health.ts'
import { createContext } from './context.ts'
import { HttpApp } from './http/app.ts'
import { mount } from './mount.ts'
import type { ServerOptions } from './options.ts'
import { Rooms } from './rooms/rooms.ts'
import { Gateway } from './protocols/gateway.ts'

const LAST_WRITES_TIME = 3000
/** Longer than load balancers keep an idle connection, so that they are the ones to close it. */
const KEEP_ALIVE_TIME = 75_000
const BACKLOG = 4096

export interface Server {
  /** The port that it listens on, or 0 while the server that it is attached to does not. */
  readonly port: number
  /** Sends clients to other servers, and waits for their last edits to reach the log. The log and the store stay open. */
  close(): Promise<void>
}

/** Starts relaying edits. Any number of servers may share a log and a store. */
export async function createServer(options: ServerOptions): Promise<Server> {
  checkOptions(options)
  const path = mountPath(options)
  const context = await createContext(options)
  const health = new Health({ ...context, log: options.log, store: options.store })
  const ySweet = options.ySweet && (await import('./y-sweet.ts')).serveYSweet(options.ySweet, { context, health, path })
  const http =
    options.server ??
    createHttpServer({ keepAliveTimeout: KEEP_ALIVE_TIME }, (_, response) => response.writeHead(404).end())
  if (!options.server) {
    const { port = DEFAULTS.port, host = context.origins.isLocalOnly ? '127.0.0.1' : undefined } = options
    await once(http.listen({ port, host, backlog: BACKLOG }), 'listening')
  }

  const rooms = new Rooms(context)
  const gateway = new Gateway(context, rooms, ySweet?.endpoint)
  const app = new HttpApp(context, {
    path,
    rooms,
    health,
    moreRoutes: ySweet?.group,
    demo: options.demo ?? false,
  })
  const unmount = mount(http, path, {
    request: (request, response) => app.handle(request, response),
    upgrade: (request, stream, head, target) => void gateway.upgrade(request, stream as Socket, head, target),
  })

  async function close(): Promise<void> {
    const requestsDone = app.close()
    await gateway.close()
    if (!(await finishesWithin(LAST_WRITES_TIME, Promise.all([rooms.untilEmpty(), requestsDone])))) {
      context.logger.warn(
        {},
        'Stopped before everything was done; what was not acknowledged is sent again by its author',
      )
    }
    rooms.close()
    unmount()
    if (!options.server) http.close().closeAllConnections()
    await context.work.close()
  }

  let closing: Promise<void> | undefined
  return {
    get port() {
      const address = http.address()
      return typeof address === 'object' ? (address?.port ?? 0) : 0
    },
    close: () => (closing ??= close()),
  }
}

/** Mistakes that JavaScript lets through, and that nothing else would report. */
function checkOptions({ server, allowedOrigins }: ServerOptions): void {
  // An Express app has `on` and `emit` too, but no request passes through them.
  if (server && typeof server.address !== 'function') {
    throw new YrelayError(
      'invalid-setting',
      "The server must be a Node HTTP server, such as Express's app.listen() or Fastify's app.server",
    )
  }
  // Any part of a string would match: https://app.example.co is in https://app.example.com.
  if (allowedOrigins && !Array.isArray(allowedOrigins))
    throw new YrelayError('invalid-setting', 'allowedOrigins must be an array')
}

function mountPath({ server, path = '' }: ServerOptions): string {
  const trimmed = path.replace(/\/$/, '')
  if (!/^(\/[\w.~-]+)*$/.test(trimmed)) throw new YrelayError('invalid-setting', 'The path must look like /yjs')
  if (server && trimmed === '')
    throw new YrelayError('invalid-setting', 'Attaching to a server needs a path, such as /yjs')
  return trimmed
}
