import type { Server as HttpServer } from 'node:http'
import type { BackendOptions } from '../shared/backends.ts'
import type { AuthOptions } from './auth/authorizer.ts'
import type { ServerHooks } from './hooks.ts'

export interface YSweetOptions {
  /** Protects client tokens, and nothing else. At least 32 random bytes, the same on every server. */
  secret: string
  /** Where clients find the routes, such as `https://yjs.example/y-sweet`. By default, where the SDK found them. */
  url?: string
}

export interface ServerOptions extends BackendOptions, ServerHooks {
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
  cacheBytes?: number
  maxMessageBytes?: number
  maxUpdatesPerSecond?: number
}
