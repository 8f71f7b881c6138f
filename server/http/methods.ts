import type { Hono } from 'hono'

/** The methods that some route takes at this path. There are none if it is no route's path. */
export function allowedMethods(app: Hono, path: string): string[] {
  const methods = new Set(app.routes.map(({ method }) => method))
  // Middleware is registered for ALL, and matches any path below its own.
  methods.delete('ALL')
  return [...methods]
    .filter((method) => app.router.match(method, path)[0].some(([[, route]]) => route.method === method))
    .flatMap((method) => (method === 'GET' ? ['GET', 'HEAD'] : method))
}
