import { Hono, type Context } from 'hono'
import { SERVICES, type Health, type Service } from '../../shared/health.ts'

/**
 * `/healthz` says that the process runs, and `/readyz` that it can do all of its work.
 * `/servingz` says that it should be sent clients. An outage hits all servers at once, and each can still serve some
 * rooms, so it fails only for a service that has never answered, as with a wrong setting, or that `?needs=` names.
 */
export function probeRoutes(health: Health, isClosing: () => boolean): Hono {
  async function answer(c: Context, needed: readonly Service[], status: string): Promise<Response> {
    if (isClosing()) return c.json({ status: 'shutting down' }, 503)
    const down = await health.down(needed)
    return down.length === 0 ? c.json({ status }) : c.json({ status: 'waiting', down }, 503)
  }

  return new Hono()
    .get('/healthz', (c) => c.json({ status: 'ok' }))
    .get('/readyz', (c) => answer(c, SERVICES, 'ready'))
    .get('/servingz', (c) => {
      const needs = c.req.query('needs')
      if (needs !== undefined && !SERVICES.some((service) => service === needs))
        return c.json({ status: '"needs" takes "log" or "store"' }, 400)
      const needed = SERVICES.filter((service) => service === needs || !health.hasEverAnswered(service))
      return answer(c, needed, 'serving')
    })
}
