import type { Log } from '../shared/log/log.ts'
import type { Logger } from '../shared/logger.ts'
import type { Metrics } from '../shared/metrics.ts'
import type { Store } from '../shared/store/store.ts'
import type { AuthOptions } from './auth/authorizer.ts'
import type { ServerHooks } from './hooks.ts'

/** Times are in milliseconds and sizes in bytes. The defaults are those of the settings of the same names. */
export interface ServerOptions extends ServerHooks {
  log: Log
  store: Store
  /** 0 takes any free port. */
  port?: number
  host?: string
  auth?: AuthOptions
  /** The web pages that may connect, such as `https://app.example`. */
  allowedOrigins?: readonly string[]
  /** Serves the demo editor at `/`, if there is no key. */
  demo?: boolean
  /** The workers' own, so that the server can tell when a save is overdue. */
  saveDelay?: number
  cacheBytes?: number
  maxMessageBytes?: number
  maxDocumentBytes?: number
  maxUpdatesPerSecond?: number
  logger?: Logger
  /** @internal */
  metrics?: Metrics
}
