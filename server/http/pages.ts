import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { Hono } from 'hono'

const HEADERS = {
  'cache-control': 'no-cache',
  'x-content-type-options': 'nosniff',
  // Editors set styles from script. Nothing else is inline, and nothing comes from elsewhere.
  'content-security-policy':
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
}

/** Serves a page that the build has put in `dist/pages`, with its script and its styles beside it. */
export function pageRoutes(name: string, path: string): Hono {
  const routes = new Hono()
  // The page's links are relative, so they depend on whether its URL ends in a slash.
  routes.get(path, async (c, next) => {
    const { pathname, search } = new URL(c.req.url)
    const last = pathname.split('/').findLast(Boolean)
    if (pathname.endsWith('/') === path.endsWith('/')) return next()
    return c.redirect((pathname.endsWith('/') ? `../${last}` : `${last}/`) + search)
  })
  for (const [route, file, type] of [
    [path, `${name}.html`, 'text/html'],
    [`/${name}.js`, `${name}.js`, 'text/javascript'],
    [`/${name}.css`, `${name}.css`, 'text/css'],
  ] as const) {
    routes.get(route, async (c) => {
      const content = await readFile(createRequire(import.meta.url).resolve(`#pages/${file}`))
      return c.body(content, 200, { ...HEADERS, 'content-type': `${type}; charset=utf-8` })
    })
  }
  return routes
}
