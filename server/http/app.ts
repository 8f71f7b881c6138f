import type { RequestListener } from 'node:http'
import { getRequestListener } from '@hono/node-server'
import { Hono } from 'hono'
import type { Health } from '../../shared/health.ts'
import type { Context } from '../context.ts'
import { pageRoutes } from './pages.ts'
import { probeRoutes } from './probes.ts'

interface AppOptions {
  health: Health
  isClosing: () => boolean
  demo: boolean
}

export function createApp(context: Context, { health, isClosing, demo }: AppOptions): RequestListener {
  const app = new Hono().route('/', probeRoutes(health, isClosing))
  if (demo && context.authorizer.isOpen)
    app.route('/', pageRoutes('editor', '/')).get('/connection.json', (c) => c.json({}))
  else app.get('/', (c) => c.text('This is a yrelay server. Connect to it with a Yjs provider.\n'))
  app.onError((error, c) => {
    context.logger.error({ err: error }, 'A request failed')
    return c.text('The server failed', 500)
  })
  const listener = getRequestListener(app.fetch, { overrideGlobalObjects: false })
  return (request, response) => void listener(request, response)
}
