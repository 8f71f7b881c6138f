import { SharedCalls } from '../shared/async/shared-calls.ts'
import { openBackends, type Backends } from '../shared/backends.ts'
import type { Chunks } from '../shared/bytes/writer.ts'
import { DEFAULTS } from '../shared/defaults.ts'
import { Followers } from '../shared/live/followers.ts'
import type { Authorizer } from './auth/access.ts'
import { createAuthorizer } from './auth/authorizer.ts'
import { Origins } from './auth/origins.ts'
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
  const authorizer = await createAuthorizer(auth, authorize, backends.logger)
  const areUsersUnverified = authorizer.isOpen && backends.historyKeep !== undefined
  return {
    ...backends,
    areUsersUnverified,
    authorizer: areUsersUnverified ? BY_OWN_NAME : authorizer,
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
