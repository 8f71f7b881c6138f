import { statSync } from 'node:fs'
import { hasCode } from '../shared/errors.ts'
import type { Log } from '../shared/log/log.ts'
import type { Logger } from '../shared/logger.ts'
import { openPostgres, type PostgresPool } from '../shared/store/postgres-pool.ts'
import { s3Store } from '../shared/store/s3.ts'
import { probe, type Store } from '../shared/store/store.ts'
import { s3Options, type Services } from './services.ts'
import { embeddedFile } from './settings/embedded-files.ts'
import { usesS3 } from './settings/rules.ts'
import type { Settings } from './settings/schema.ts'

// A log or a store creates its file, bucket or table on first use, even for a read.

interface Finder {
  exists(): Promise<boolean>
  close?(): Promise<void>
}

const EMPTY_STORE: Partial<Store> = {
  get: () => Promise.resolve(undefined),
  list: () => Promise.resolve({ keys: [], more: false }),
}

const EMPTY_LOG: Partial<Log> = {
  read: () => Promise.resolve({ previous: undefined, entries: [], saved: undefined, more: false }),
  rooms: () => Promise.resolve([]),
  ping: () => Promise.resolve(),
}

/** The same services, but one that does not exist yet reads as empty, and is left so until it is written to. */
export function createOnWrite(
  services: Services,
  settings: Settings,
  logger: Logger,
): Services & { hasStore(): Promise<boolean> } {
  const finder = storeFinder(services.store, settings, logger)
  const hasStore = onceTrue(finder)
  const hasLog = onceTrue(fileFinder(embeddedFile(settings, 'log')))
  return {
    ...services,
    log: settings.REDIS ? services.log : emptyUnless(hasLog, services.log, EMPTY_LOG),
    store: emptyUnless(hasStore, services.store, EMPTY_STORE),
    hasStore,
    async close() {
      await Promise.all([services.close(), finder.close?.()])
    },
  }
}

/** Asks again each time until then, since a server may create it at any moment. */
function onceTrue(finder: Finder): () => Promise<boolean> {
  let isFound = false
  return async () => {
    if (!isFound && (await finder.exists())) isFound = true
    return isFound
  }
}

function emptyUnless<T extends object>(exists: () => Promise<boolean>, real: T, empty: Partial<T>): T {
  return new Proxy(real, {
    get(_, name) {
      const [method, standIn]: unknown[] = [Reflect.get(real, name), Reflect.get(empty, name)]
      if (typeof method !== 'function') return method
      if (typeof standIn !== 'function') return method.bind(real) as unknown
      return async (...args: unknown[]) => Reflect.apply((await exists()) ? method : standIn, real, args) as unknown
    },
  })
}

function storeFinder(store: Store, settings: Settings, logger: Logger): Finder {
  if (usesS3(settings)) return bucketFinder(settings)
  if (settings.POSTGRES) return tableFinder(settings.POSTGRES, logger)
  // MongoDB creates nothing for a read.
  if (settings.MONGODB) return { exists: async () => (await store.list('', { limit: 1 })).keys.length > 0 }
  return fileFinder(embeddedFile(settings, 'store'))
}

function fileFinder(file: string): Finder {
  return {
    exists() {
      try {
        return Promise.resolve(Boolean(statSync(file)))
      } catch (error) {
        // Any other fault is reported by the attempt to open it.
        return Promise.resolve(!hasCode(error, 'ENOENT'))
      }
    },
  }
}

function bucketFinder(settings: Settings): Finder {
  const store = s3Store({ ...s3Options(settings), mustExist: true })
  return {
    async exists() {
      try {
        await probe(store)
        return true
      } catch (error) {
        if (error instanceof Error && error.cause instanceof Error && error.cause.name === 'NoSuchBucket') return false
        throw error
      }
    },
    close: () => store.close(),
  }
}

function tableFinder(url: string, logger: Logger): Finder {
  let pool: PostgresPool | undefined
  let opening: Promise<PostgresPool> | undefined
  return {
    async exists() {
      pool = await (opening ??= openPostgres({ url, logger, max: 1 }))
      return (await pool.query("SELECT WHERE to_regclass('yrelay_blobs_v1') IS NOT NULL")).length > 0
    },
    close: async () => pool?.close(),
  }
}
