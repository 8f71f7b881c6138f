import { YrelayError } from '../shared/errors.ts'
import type { Health } from '../shared/health.ts'
import { ClientTokens } from './auth/y-sweet-tokens.ts'
import type { Context } from './context.ts'
import type { RouteGroup } from './http/api/route.ts'
import { ySweetRoutes } from './http/api/y-sweet.ts'
import type { YSweetOptions } from './options.ts'
import type { Endpoint } from './protocols/gateway.ts'
import { ySweetEndpoint } from './protocols/y-sweet/endpoint.ts'

const PREFIX = '/y-sweet'

/** What a server adds for y-sweet's SDK and provider. `path` is the server's own. */
export function serveYSweet(
  { secret, url }: YSweetOptions,
  { context, health, path }: { context: Context; health: Health; path: string },
): { group: RouteGroup; endpoint: Endpoint } {
  const tokens = new ClientTokens(secret, context.authorizer)
  const routes = ySweetRoutes({ tokens, health, path: path + PREFIX, url: url ? checkUrl(url) : undefined })
  return { group: { prefix: PREFIX, routes }, endpoint: ySweetEndpoint(tokens) }
}

function checkUrl(text: string): string {
  const url = URL.parse(text)
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== url.origin + url.pathname) {
    throw new YrelayError('invalid-setting', 'The y-sweet URL must look like https://yjs.example/y-sweet')
  }
  return url.href.replace(/\/$/, '')
}
