import type { Server as HttpServer } from 'node:http'
import type { BackendOptions, TracingOptions } from '../shared/backends.ts'
import type { Logger } from '../shared/logger.ts'
import type { TrustProxy } from './auth/addresses.ts'
import type { AuthOptions } from './auth/authorizer.ts'
import type { ServerHooks } from './hooks.ts'

export interface YSweetOptions {
  /** Protects client tokens, and nothing else. At least 32 random bytes, the same on every server. */
  secret: string
  /** Where clients find the routes, such as `https://yjs.example/y-sweet`. By default, where the SDK found them. */
  url?: string
}

export interface ServerOptions extends BackendOptions, ServerHooks, TracingOptions {
  /** 0 takes any free port. */
  port?: number
  host?: string
  /** Attaches to this server instead of listening. Requests and upgrades outside `path` stay its own. */
  server?: HttpServer
  /** Everything is served below it, as in `/yjs/api/v1`. It is needed with `server`. */
  path?: string
  auth?: AuthOptions
  /** The web pages that may connect, such as `https://app.example`. */
  allowedOrigins?: readonly string[]
  /** Serves the demo editor, if there is no auth. */
  demo?: boolean
  /** Serves y-sweet's SDK and provider, below `/y-sweet`. */
  ySweet?: YSweetOptions
  /** HTTP requests and joins a minute for each user, and failed tokens for each address. Give all servers the same. */
  rateLimit?: number
  /** @internal */
  rateLimitWindow?: number
  /** The proxies whose `X-Forwarded-For` gives a client's address: their addresses and subnets, or how many there are. */
  trustProxy?: TrustProxy
  /** Logs each join, leave, refusal and HTTP write at the level `info`, to `logger` or to a logger of its own. */
  auditLog?: boolean | Pick<Logger, 'info'>
  cacheBytes?: number
  maxMessageBytes?: number
  maxUpdatesPerSecond?: number
}
