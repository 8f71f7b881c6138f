import { randomBytes } from 'node:crypto'
import { DEFAULTS } from '../shared/defaults.ts'
import type { Backends } from '../shared/documents/live-document.ts'
import { Segments } from '../shared/documents/segments.ts'
import { defaultLogger } from '../shared/logger.ts'
import { NO_METRICS } from '../shared/metrics.ts'
import type { Authorizer } from './auth/access.ts'
import { createAuthorizer } from './auth/authorizer.ts'
import { Origins } from './auth/origins.ts'
import type { ServerHooks } from './hooks.ts'
import type { ServerOptions } from './options.ts'

/** What the parts of one server share. */
export interface Context extends Backends {
  /** Tells this server's broadcasts from those of others. */
  serverId: string
  authorizer: Authorizer
  origins: Origins
  hooks: ServerHooks
  recheckInterval: number
  maxMessageBytes: number
  maxDocumentBytes: number
  maxUpdatesPerSecond: number
}

export async function createContext(options: ServerOptions): Promise<Context> {
  const { log, store, auth = {}, allowedOrigins, logger = defaultLogger(), metrics = NO_METRICS } = options
  const authorizer = await createAuthorizer(auth, logger)
  return {
    log,
    logger,
    segments: new Segments(store, { cacheBytes: options.cacheBytes ?? DEFAULTS.cacheBytes, metrics }),
    metrics,
    serverId: randomBytes(9).toString('base64url'),
    authorizer,
    hooks: options,
    origins: new Origins({ isLocalOnly: authorizer.isOpen && !auth.disabled, allowedOrigins }),
    recheckInterval: authorizer.isOpen ? 0 : (auth.recheckInterval ?? DEFAULTS.recheckInterval),
    saveDelay: options.saveDelay ?? DEFAULTS.saveDelay,
    maxMessageBytes: options.maxMessageBytes ?? DEFAULTS.maxMessageBytes,
    maxDocumentBytes: options.maxDocumentBytes ?? DEFAULTS.maxDocumentBytes,
    maxUpdatesPerSecond: options.maxUpdatesPerSecond ?? DEFAULTS.maxUpdatesPerSecond,
  }
}
