import { once } from 'node:events'
import { createServer as createHttpServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { finishesWithin } from '../shared/async/deadline.ts'
import { DEFAULTS } from '../shared/defaults.ts'
import { Health } from '../shared/health.ts'
import { createContext } from './context.ts'
import { createApp } from './http/app.ts'
import type { ServerOptions } from './options.ts'
import { Rooms } from './rooms/rooms.ts'
import { Gateway } from './sockets/gateway.ts'

const LAST_WRITES_TIME = 3000
/** Longer than load balancers keep an idle connection, so that they are the ones to close it. */
const KEEP_ALIVE_TIME = 75_000
const BACKLOG = 4096

export interface Server {
  /** The port that it listens on. */
  port: number
  /** Sends clients to other servers, and waits for their last edits to reach the log. The log and the store stay open. */
  close(): Promise<void>
}

/** Starts relaying edits. Any number of servers may share a log and a store. */
export async function createServer(options: ServerOptions): Promise<Server> {
  const context = await createContext(options)
  const http = createHttpServer({ keepAliveTimeout: KEEP_ALIVE_TIME })
  const { port = DEFAULTS.port, host = context.origins.isLocalOnly ? '127.0.0.1' : undefined } = options
  await once(http.listen({ port, host, backlog: BACKLOG }), 'listening')

  const rooms = new Rooms(context)
  const gateway = new Gateway(context, rooms)
  const health = new Health({ ...context, store: options.store })
  http.on('request', createApp(context, { health, isClosing: () => gateway.isClosing, demo: options.demo ?? false }))
  http.on('upgrade', (request, stream, head) => void gateway.upgrade(request, stream, head, request.url ?? '/'))

  async function close(): Promise<void> {
    await gateway.close()
    if (!(await finishesWithin(LAST_WRITES_TIME, rooms.untilEmpty()))) {
      context.logger.warn({}, 'Some edits did not reach the log; their authors will send them to the next server')
    }
    rooms.close()
    http.close().closeAllConnections()
  }

  let closing: Promise<void> | undefined
  return { port: (http.address() as AddressInfo).port, close: () => (closing ??= close()) }
}
