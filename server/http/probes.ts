import { Hono } from 'hono'
import type { Health } from '../../shared/health.ts'

/** `/healthz` says that the process runs. `/readyz` says that it can do its work. */
export function probeRoutes(health: Health, isClosing: () => boolean): Hono {
  return new Hono()
    .get('/healthz', (c) => c.json({ status: 'ok' }))
    .get('/readyz', async (c) => {
      if (isClosing()) return c.json({ status: 'shutting down' }, 503)
      const down = await health.down()
      return down.length === 0 ? c.json({ status: 'ready' }) : c.json({ status: 'waiting', down }, 503)
    })
}
