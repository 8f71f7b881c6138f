import { DEFAULTS } from '../../shared/defaults.ts'
import * as kinds from './kinds.ts'
import type { Kind } from './kinds.ts'

export interface Setting<T> {
  kind: Kind<T>
  help: string
  fallback: T
}

function optional<T>(kind: Kind<T>, help: string): Setting<T | undefined> {
  return { kind, help, fallback: undefined }
}

function withDefault<T>(kind: Kind<T>, fallback: T, help: string): Setting<T> {
  return { kind, help, fallback }
}

/** Redis refuses a value of more than 512 MiB. */
const LARGEST_MESSAGE = 500 * 1024 * 1024

/** Every setting. Flags, variables, `.env` and `--help` all come from here. */
export const SETTINGS = {
  PORT: withDefault(kinds.port, DEFAULTS.port, 'where the server listens'),
  HOST: optional(kinds.text, 'the address to listen on (default: all with auth, else 127.0.0.1)'),
  DATA_DIR: withDefault(kinds.path, './data', 'the folder of the embedded log and store'),

  REDIS: optional(kinds.listOf(kinds.url('redis', 'rediss')), 'the shared log (default: embedded)'),
  REDIS_CLUSTER: withDefault(kinds.boolean, false, 'REDIS names servers of a Cluster'),
  REDIS_SENTINEL_NAME: optional(kinds.text, 'REDIS names the Sentinels of this group'),
  REDIS_TLS_CA: optional(kinds.certificates, "the authorities that sign Redis's certificate: a PEM"),
  REDIS_TLS_CERT: optional(kinds.certificates, 'the certificate that is shown to Redis: a PEM'),
  REDIS_TLS_KEY: optional(kinds.tlsKey, "that certificate's private key: a PEM"),
  REDIS_TLS_VERIFY: withDefault(kinds.boolean, true, "check Redis's certificate"),
  REDIS_PREFIX: withDefault(
    kinds.matching(/^[^{}]+$/, 'text without { or }'),
    DEFAULTS.redisPrefix,
    'starts every key',
  ),
  REDIS_TASK_DEBOUNCE: withDefault(
    kinds.milliseconds(0),
    DEFAULTS.saveDelay,
    "from a document's first unsaved edit to its save",
  ),
  REDIS_MIN_MESSAGE_LIFETIME: withDefault(
    kinds.milliseconds(0),
    DEFAULTS.keepSavedFor,
    'how long saved entries stay in the log',
  ),
  WORKER_LEASE: withDefault(kinds.milliseconds(100), DEFAULTS.lease, "until a dead worker's room is taken over"),

  S3_ENDPOINT: optional(kinds.hostOrUrl, 'selects S3 as the store'),
  S3_PORT: optional(kinds.port, "the endpoint's port"),
  S3_SSL: withDefault(kinds.boolean, false, 'use HTTPS with an endpoint that is a host name'),
  S3_ACCESS_KEY: optional(kinds.secret, "without keys, the AWS SDK's credential chain is used"),
  S3_SECRET_KEY: optional(kinds.secret, 'goes with the access key'),
  S3_BUCKET: optional(
    kinds.matching(/^[\w.-]+$/, "a bucket's name"),
    `set alone, it selects AWS (default: ${DEFAULTS.s3Bucket})`,
  ),
  S3_REGION: optional(kinds.text, `the bucket's region (default: the AWS SDK's, else ${DEFAULTS.s3Region})`),
  S3_PATH_STYLE: optional(kinds.boolean, 'name the bucket in the path, not the host (default: true with an endpoint)'),
  S3_PREFIX: withDefault(kinds.text, DEFAULTS.s3Prefix, 'starts every key in the bucket'),
  POSTGRES: optional(kinds.url('postgres', 'postgresql'), 'the store, when S3 is not set'),
  MONGODB: optional(kinds.mongodbUrl, 'the store, when S3 and Postgres are not set'),
  STORAGE_KEYS: optional(
    kinds.hidden(kinds.listOf(kinds.storageKey)),
    'encryption at rest: the first key writes, all read',
  ),

  AUTH_PUBLIC_KEY: optional(kinds.publicKey, 'verifies tokens: a JWK or a PEM'),
  AUTH_SECRET: optional(kinds.secret, 'verifies tokens: an HMAC secret'),
  AUTH_JWKS_URL: optional(kinds.webUrl, 'verifies tokens: a JSON Web Key Set'),
  AUTH_ISSUER: optional(kinds.text, 'the "iss" that tokens must have'),
  AUTH_AUDIENCE: optional(kinds.text, 'the "aud" that tokens must have'),
  AUTH_PRIVATE_KEY: optional(kinds.privateKey, 'signs tokens, only for `yrelay token`'),
  AUTH_PERM_CALLBACK: optional(kinds.webUrl, 'your app, which decides who reads and writes'),
  AUTH_RECHECK_INTERVAL: withDefault(
    kinds.milliseconds(0),
    DEFAULTS.recheckInterval,
    "how often open connections' access is asked again; 0 is never",
  ),
  AUTH_DISABLED: withDefault(kinds.boolean, false, 'with no key, serve other machines and pages too'),
  ALLOWED_ORIGINS: optional(kinds.listOf(kinds.origin), 'the web pages that may connect (default: any, with auth)'),
  RATE_LIMIT: optional(
    kinds.count(1),
    'HTTP requests and joins a minute for each user, and failed tokens for each address',
  ),
  TRUST_PROXY: optional(
    kinds.proxies,
    "the proxies whose X-Forwarded-For gives a client's address, or how many there are",
  ),
  AUDIT_LOG: withDefault(kinds.boolean, false, 'print a line for each join, leave, refusal and HTTP write'),
  Y_SWEET_SECRET: optional(kinds.longSecret, "turns y-sweet's routes on, and protects their client tokens"),
  Y_SWEET_URL: optional(kinds.webUrl, 'where clients find those routes (default: where the SDK found them)'),

  YDOC_UPDATE_CALLBACK: optional(kinds.webUrl, 'is sent each saved document, as y-redis sends it'),
  WEBHOOK_URL: optional(kinds.webUrl, 'is told of each saved and each deleted document'),
  WEBHOOK_SECRET: optional(kinds.secret, "signs the webhook's requests"),
  VERSION_INTERVAL: withDefault(
    kinds.milliseconds(0),
    0,
    'how often a document that changes gets a version; 0 is never',
  ),
  VERSION_KEEP: withDefault(kinds.count(1), DEFAULTS.versionKeep, 'how many automatic versions of a document are kept'),
  HISTORY_KEEP: optional(kinds.retention, 'turns history on, and says how long it is kept: such as 90d, or forever'),
  KEEP_DELETED: optional(
    kinds.listOf(kinds.roomPattern),
    'the documents that keep deleted content, for apps that use gc: false',
  ),

  MIRROR_TOKEN: optional(kinds.secret, 'an admin token of the source, only for `yrelay mirror`'),

  METRICS_PORT: optional(kinds.port, 'serves /metrics, /healthz, /readyz and /servingz, for either role'),
  LOG_LEVEL: withDefault(
    kinds.oneOf('trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'),
    'info',
    'debug, info, warn, error or silent',
  ),
  CACHE_BYTES: withDefault(kinds.bytes(0), DEFAULTS.cacheBytes, "a server's cache of stored segments"),
  WORK_MEMORY_BYTES: optional(kinds.bytes(1), "for folds and reading content (default: by the container's limit)"),
  MAX_MESSAGE_BYTES: withDefault(
    kinds.bytes(1, LARGEST_MESSAGE),
    DEFAULTS.maxMessageBytes,
    'the largest message from a client',
  ),
  MAX_DOCUMENT_BYTES: withDefault(
    kinds.bytes(1),
    DEFAULTS.maxDocumentBytes,
    'the size past which a document takes only deletes',
  ),
  MAX_UPDATES_PER_SECOND: withDefault(kinds.count(1), DEFAULTS.maxUpdatesPerSecond, 'a faster connection is slowed'),
}

export type SettingName = keyof typeof SETTINGS
export type Settings = { [Name in SettingName]: (typeof SETTINGS)[Name]['fallback'] }

export const SETTING_NAMES = Object.keys(SETTINGS) as SettingName[]
