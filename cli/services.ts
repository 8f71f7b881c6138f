import { resolve } from 'node:path'
import type { Service } from '../shared/health.ts'
import type { Log } from '../shared/log/log.ts'
import { redisLog } from '../shared/log/redis/redis-log.ts'
import { sqliteLog } from '../shared/log/sqlite.ts'
import type { Logger } from '../shared/logger.ts'
import { mongodbStore } from '../shared/store/mongodb.ts'
import { postgresStore } from '../shared/store/postgres.ts'
import { s3Store } from '../shared/store/s3.ts'
import { sqliteStore } from '../shared/store/sqlite.ts'
import type { Store } from '../shared/store/store.ts'
import { embeddedFile } from './settings/embedded-files.ts'
import { usesS3 } from './settings/rules.ts'
import { SETTINGS, type Settings } from './settings/schema.ts'

export interface Description {
  name: string
  /** The settings to look at when it fails. */
  settings: string
  /** Waiting does not mend a file that cannot be opened. */
  isEmbedded: boolean
}

export interface Services {
  log: Log
  store: Store
  descriptions: Record<Service, Description>
  close(): Promise<void>
}

/** The log and the store that the settings name. They connect on first use. */
export function openServices(settings: Settings, logger: Logger): Services {
  const [log, logDescription] = openLog(settings, logger)
  const [store, storeDescription] = openStore(settings, logger)
  return {
    log,
    store,
    descriptions: { log: logDescription, store: storeDescription },
    async close() {
      await Promise.all([log.close(), store.close?.()])
    },
  }
}

function openLog(settings: Settings, logger: Logger): [Log, Description] {
  const { REDIS: url, REDIS_CLUSTER: cluster, REDIS_SENTINEL_NAME: sentinelName, REDIS_PREFIX: prefix } = settings
  if (!url) return embedded(sqliteLog, embeddedFile(settings, 'log'))
  const name = `Redis at ${SETTINGS.REDIS.kind.show(url.join())}`
  const tls = redisTls(settings)
  const toCheck = tls ? 'REDIS, REDIS_TLS_CA, REDIS_TLS_CERT and REDIS_TLS_KEY' : 'REDIS'
  return [redisLog({ url, cluster, sentinelName, prefix, tls, logger }), remote(name, toCheck)]
}

export function redisTls(settings: Settings): Parameters<typeof redisLog>[0]['tls'] {
  const { REDIS, REDIS_TLS_CA: ca, REDIS_TLS_CERT: cert, REDIS_TLS_KEY: key, REDIS_TLS_VERIFY: verify } = settings
  // Left unsaid, verification is Node's to decide, which NODE_TLS_REJECT_UNAUTHORIZED can tell.
  return REDIS?.[0]?.startsWith('rediss:') ? { ca, cert, key, verify: verify ? undefined : false } : undefined
}

function openStore(settings: Settings, logger: Logger): [Store, Description] {
  const { POSTGRES, MONGODB } = settings
  if (usesS3(settings)) {
    const options = s3Options(settings)
    return [s3Store(options), remote(`S3 at ${options.endpoint ?? 'AWS'}`, 'the S3_ settings')]
  }
  if (POSTGRES) {
    const name = `Postgres at ${SETTINGS.POSTGRES.kind.show(POSTGRES)}`
    return [postgresStore({ url: POSTGRES, logger }), remote(name, 'POSTGRES')]
  }
  if (MONGODB) {
    const name = `MongoDB at ${SETTINGS.MONGODB.kind.show(MONGODB)}`
    return [mongodbStore({ url: MONGODB, logger }), remote(name, 'MONGODB')]
  }
  return embedded(sqliteStore, embeddedFile(settings, 'store'))
}

export function s3Options(settings: Settings): NonNullable<Parameters<typeof s3Store>[0]> {
  const { S3_ACCESS_KEY: accessKeyId, S3_SECRET_KEY: secretAccessKey } = settings
  return {
    endpoint: s3Endpoint(settings),
    bucket: settings.S3_BUCKET,
    region: settings.S3_REGION,
    pathStyle: settings.S3_PATH_STYLE,
    prefix: settings.S3_PREFIX,
    credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey } : undefined,
  }
}

function s3Endpoint({ S3_ENDPOINT, S3_PORT, S3_SSL }: Settings): string | undefined {
  if (!S3_ENDPOINT) return undefined
  const url = new URL(S3_ENDPOINT.includes('://') ? S3_ENDPOINT : `${S3_SSL ? 'https' : 'http'}://${S3_ENDPOINT}`)
  if (S3_PORT !== undefined && url.port === '') url.port = String(S3_PORT)
  return (url.origin + url.pathname).replace(/\/$/, '')
}

function embedded<T>(open: (options: { file: string }) => T, file: string): [T, Description] {
  return [open({ file }), { name: `SQLite at ${resolve(file)}`, settings: 'DATA_DIR', isEmbedded: true }]
}

function remote(name: string, settings: string): Description {
  return { name, settings, isEmbedded: false }
}
