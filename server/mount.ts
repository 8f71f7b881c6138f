import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import type { Duplex } from 'node:stream'
import { YrelayError } from '../shared/errors.ts'
import { refuseUpgrade } from './sockets/handshake.ts'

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
    else handlers.upgrade(request, args[1] as Duplex, args[2] as Buffer, target)
    return true
  }

  // Node reports upgrades only while something listens for them, and then leaves them open.
  const onOtherUpgrade = (_: IncomingMessage, stream: Duplex): void => {
    if (server.listenerCount('upgrade') > 1) return
    stream.on('error', () => stream.destroy())
    refuseUpgrade(stream, new YrelayError('not-found', 'Nothing takes WebSockets at this path'))
  }
  server.on('upgrade', onOtherUpgrade)

  return () => {
    isMounted = false
    server.off('upgrade', onOtherUpgrade)
  }
}

function below(path: string, url: string): string | undefined {
  if (path === '') return url
  if (!url.startsWith(path)) return undefined
  const rest = url.slice(path.length)
  return rest.startsWith('/') ? rest : rest === '' || rest.startsWith('?') ? `/${rest}` : undefined
}
