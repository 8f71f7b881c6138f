import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import type { Duplex } from 'node:stream'
import { YrelayError } from '../shared/errors.ts'
import { refuseUpgrade } from './websocket/refuse-upgrade.ts'

/** `target` is the request's path and query, without the path of the mount. */
export interface Handlers {
  request(request: IncomingMessage, response: ServerResponse): void
  upgrade(request: IncomingMessage, stream: Duplex, head: Buffer, target: string): void
}

/**
 * Takes the requests and upgrades below `path`, and returns the function that gives them back.
 * Listeners cannot keep an event from each other, so it steps in before them, whenever they were added.
 */
export function mount(server: Server, path: string, handlers: Handlers): () => void {
  const emit = server.emit.bind(server) as (event: string, ...args: unknown[]) => boolean
  let isMounted = true

  server.emit = (event: string, ...args: unknown[]): boolean => {
    const request = args[0] as IncomingMessage
    const target =
      isMounted && (event === 'request' || event === 'upgrade') ? below(path, request.url ?? '/') : undefined
    if (target === undefined) return emit(event, ...args)
    if (event === 'request') handlers.request(request, args[1] as ServerResponse)
    else if (isHttp2Offer(request)) decline(server, request, args[1] as Duplex, args[2] as Buffer)
    else handlers.upgrade(request, args[1] as Duplex, args[2] as Buffer, target)
    return true
  }

  // Node reports upgrades only while something listens for them, and then leaves them open.
  const onOtherUpgrade = (request: IncomingMessage, stream: Duplex, head: Buffer): void => {
    if (server.listenerCount('upgrade') > 1) return
    if (isHttp2Offer(request)) return decline(server, request, stream, head)
    stream.on('error', () => stream.destroy())
    refuseUpgrade(stream, new YrelayError('not-found', 'Nothing takes WebSockets at this path'))
  }
  server.on('upgrade', onOtherUpgrade)

  return () => {
    isMounted = false
    server.off('upgrade', onOtherUpgrade)
  }
}

/** Java's HTTP client makes one with each first request, and expects an answer either way. */
function isHttp2Offer({ headers, socket }: IncomingMessage): boolean {
  return headers.upgrade === 'h2c' && !('encrypted' in socket)
}

/** Node has already let go of the connection, so it is given it again, with the request as if it had made no offer. */
function decline(server: Server, request: IncomingMessage, stream: Duplex, head: Buffer): void {
  const fields = Object.entries(request.headersDistinct).flatMap(([name, values = []]) =>
    name === 'upgrade' ? [] : values.map((value) => `${name}: ${value}\r\n`),
  )
  const start = `${request.method} ${request.url} HTTP/${request.httpVersion}\r\n${fields.join('')}\r\n`
  stream.unshift(Buffer.concat([Buffer.from(start, 'latin1'), head]))
  server.emit('connection', stream)
}

function below(path: string, url: string): string | undefined {
  if (path === '') return url
  if (!url.startsWith(path)) return undefined
  const rest = url.slice(path.length)
  return rest.startsWith('/') ? rest : rest === '' || rest.startsWith('?') ? `/${rest}` : undefined
}
