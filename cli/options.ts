import type { ServerOptions } from '../server/options.ts'
import type { WorkerOptions } from '../worker/worker.ts'
import type { Settings } from './settings/schema.ts'

export function serverOptions(settings: Settings): Omit<ServerOptions, 'log' | 'store'> {
  return {
    port: settings.PORT,
    host: settings.HOST,
    auth: {
      publicKey: settings.AUTH_PUBLIC_KEY,
      secret: settings.AUTH_SECRET,
      jwksUrl: settings.AUTH_JWKS_URL,
      issuer: settings.AUTH_ISSUER,
      audience: settings.AUTH_AUDIENCE,
      permissionCallback: settings.AUTH_PERM_CALLBACK,
      recheckInterval: settings.AUTH_RECHECK_INTERVAL,
      disabled: settings.AUTH_DISABLED,
    },
    allowedOrigins: settings.ALLOWED_ORIGINS,
    saveDelay: settings.REDIS_TASK_DEBOUNCE,
    cacheBytes: settings.CACHE_BYTES,
    maxMessageBytes: settings.MAX_MESSAGE_BYTES,
    maxDocumentBytes: settings.MAX_DOCUMENT_BYTES,
    maxUpdatesPerSecond: settings.MAX_UPDATES_PER_SECOND,
  }
}

export function workerOptions(settings: Settings): Omit<WorkerOptions, 'log' | 'store'> {
  return {
    saveDelay: settings.REDIS_TASK_DEBOUNCE,
    keepSavedFor: settings.REDIS_MIN_MESSAGE_LIFETIME,
    lease: settings.WORKER_LEASE,
  }
}
