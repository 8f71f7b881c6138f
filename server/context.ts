import { SharedCalls } from '../shared/async/shared-calls.ts'
import { openBackends, type Backends } from '../shared/backends.ts'
import type { Chunks } from '../shared/bytes/writer.ts'
import { DEFAULTS } from '../shared/defaults.ts'
import { Followers } from '../shared/live/followers.ts'
import { openAuditLog, type AuditLog } from './audit.ts'
import type { Authorizer } from './auth/access.ts'
import { addressReader } from './auth/addresses.ts'
import { createAuthorizer } from './auth/authorizer.ts'
import { Gate } from './auth/gate.ts'
import { Origins } from './auth/origins.ts'
import { RateLimit } from './auth/rate-limit.ts'
import { selfNamed } from './auth/visitors.ts'
import type { ServerHooks } from './hooks.ts'
import type { ServerOptions } from './options.ts'

const BY_OWN_NAME: Authorizer = {
  isOpen: true,
  seesRequest: true,
  identify: (_, request) => Promise.resolve(request!).then(selfNamed),
}

/** What the parts of one server share. */
export interface Context extends Backends {
  authorizer: Authorizer
  gate: Gate
  audit: AuditLog | undefined
  origins: Origins
  hooks: ServerHooks
  followers: Followers
  /** By room. */
  jsonReads: SharedCalls<{ tag: string; body: Chunks }>
  recheckInterval: number
  maxMessageBytes: number
  maxUpdatesPerSecond: number
}

export async function createContext(options: ServerOptions): Promise<Context> {
  const { auth = {}, allowedOrigins, authorize, initialContent, beforeUpdate, onStateless } = options
  const backends = openBackends(options, options.cacheBytes ?? DEFAULTS.cacheBytes)
  const authorizer = await createAuthorizer(auth, authorize, backends)
  const areUsersUnverified = authorizer.isOpen && backends.historyKeep !== undefined
  return {
    ...backends,
    areUsersUnverified,
    authorizer: areUsersUnverified ? BY_OWN_NAME : authorizer,
    gate: createGate(options, backends, authorizer),
    audit: openAuditLog(options.auditLog, options.logger),
    followers: new Followers(backends),
    jsonReads: new SharedCalls(),
    // A browser sends its cookies whichever page asks, so a hook that may go by them trusts no other page unless told to.
    origins: new Origins({
      isLocalOnly: authorizer.isOpen && !auth.disabled,
      allowedOrigins: allowedOrigins ?? (authorize && []),
    }),
    hooks: { initialContent, beforeUpdate, onStateless },
    recheckInterval: authorizer.isOpen ? 0 : (auth.recheckInterval ?? DEFAULTS.recheckInterval),
    maxMessageBytes: options.maxMessageBytes ?? DEFAULTS.maxMessageBytes,
    maxUpdatesPerSecond: options.maxUpdatesPerSecond ?? DEFAULTS.maxUpdatesPerSecond,
  }
}

function createGate(options: ServerOptions, { log, logger }: Backends, { isOpen }: Authorizer): Gate {
  const { rateLimit: limit, rateLimitWindow: window, trustProxy, auditLog } = options
  const rateLimit = limit === undefined ? undefined : new RateLimit({ log, logger, limit, window })
  const addressOf = addressReader(trustProxy)
  return new Gate({ rateLimit, addressOf: rateLimit || auditLog ? addressOf : undefined, isOpen })
}
