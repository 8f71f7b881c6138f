import type { ServerOptions } from '../server/options.ts'
import type { BackendOptions } from '../shared/backends.ts'
import type { WorkerOptions } from '../worker/worker.ts'
import type { Settings } from './settings/schema.ts'

export function backendOptions(settings: Settings): Omit<BackendOptions, 'log' | 'store'> {
  return {
    storageKeys: settings.STORAGE_KEYS,
    saveDelay: settings.REDIS_TASK_DEBOUNCE,
    maxDocumentBytes: settings.MAX_DOCUMENT_BYTES,
    workMemoryBytes: settings.WORK_MEMORY_BYTES,
    versionKeep: settings.VERSION_KEEP,
    keepDeleted: settings.KEEP_DELETED,
    historyKeep: settings.HISTORY_KEEP,
  }
}

export function serverOptions(settings: Settings): Omit<ServerOptions, 'log' | 'store'> {
  return {
    ...backendOptions(settings),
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
    ySweet: settings.Y_SWEET_SECRET ? { secret: settings.Y_SWEET_SECRET, url: settings.Y_SWEET_URL } : undefined,
    rateLimit: settings.RATE_LIMIT,
    trustProxy: settings.TRUST_PROXY,
    cacheBytes: settings.CACHE_BYTES,
    maxMessageBytes: settings.MAX_MESSAGE_BYTES,
    maxUpdatesPerSecond: settings.MAX_UPDATES_PER_SECOND,
  }
}

export function workerOptions(settings: Settings): Omit<WorkerOptions, 'log' | 'store'> {
  return {
    ...backendOptions(settings),
    keepSavedFor: settings.REDIS_MIN_MESSAGE_LIFETIME,
    lease: settings.WORKER_LEASE,
    webhook: settings.WEBHOOK_URL ? { url: settings.WEBHOOK_URL, secret: settings.WEBHOOK_SECRET } : undefined,
    updateCallback: settings.YDOC_UPDATE_CALLBACK,
    versionInterval: settings.VERSION_INTERVAL,
  }
}
