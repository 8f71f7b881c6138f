import { isPair } from './pem.ts'
import type { SettingName, Settings } from './schema.ts'

const KEY_SETTINGS = ['AUTH_PUBLIC_KEY', 'AUTH_SECRET', 'AUTH_JWKS_URL'] as const
const NEED_A_KEY = ['AUTH_PERM_CALLBACK', 'AUTH_ISSUER', 'AUTH_AUDIENCE'] as const

export function usesS3(settings: Settings): boolean {
  return settings.S3_ENDPOINT !== undefined || settings.S3_BUCKET !== undefined
}

/** As when REDIS was forgotten. */
export function hasLocalLogAndSharedStore(settings: Settings): boolean {
  return !settings.REDIS && hasSharedStore(settings)
}

export function hasKey(settings: Settings): boolean {
  return setAmong(settings, KEY_SETTINGS).length > 0
}

/** What is wrong with settings that are each valid alone. */
export function contradictions(settings: Settings): string[] {
  const keys = setAmong(settings, KEY_SETTINGS)
  const s3Keys = setAmong(settings, ['S3_ACCESS_KEY', 'S3_SECRET_KEY'])
  const { REDIS = [], REDIS_CLUSTER, REDIS_SENTINEL_NAME } = settings
  const isSpread = REDIS_CLUSTER || REDIS_SENTINEL_NAME !== undefined
  return [
    REDIS.length > 1 && !isSpread && 'REDIS has several URLs. Set REDIS_CLUSTER=true or REDIS_SENTINEL_NAME.',
    REDIS.length === 0 && isSpread && 'REDIS_CLUSTER and REDIS_SENTINEL_NAME need REDIS.',
    REDIS_CLUSTER &&
      REDIS_SENTINEL_NAME !== undefined &&
      'REDIS_CLUSTER and REDIS_SENTINEL_NAME are both set. Keep one.',
    ...tlsContradictions(settings),
    keys.length > 1 && `${keys.join(' and ')} are set. Keep the one that verifies your tokens.`,
    keys.length > 0 && settings.AUTH_DISABLED && `AUTH_DISABLED and ${keys[0]} are both set. Keep one.`,
    settings.Y_SWEET_URL && !settings.Y_SWEET_SECRET && 'Y_SWEET_URL needs Y_SWEET_SECRET.',
    settings.REDIS &&
      !hasSharedStore(settings) &&
      'REDIS needs a store: set S3_ENDPOINT, S3_BUCKET, POSTGRES or MONGODB.',
    usesS3(settings) && s3Keys.length === 1 && 'S3_ACCESS_KEY and S3_SECRET_KEY go together. Set both or neither.',
  ].filter((problem) => typeof problem === 'string')
}

/** What works, but should not be left so. */
export function risks({ AUTH_PUBLIC_KEY = '' }: Settings): string[] {
  return /PRIVATE KEY-----|"d"\s*:/.test(AUTH_PUBLIC_KEY)
    ? ['AUTH_PUBLIC_KEY holds a private key, with which anyone who reads it can sign tokens. Give it the public one.']
    : []
}

/** A worker may share a server's settings without its key, so this is checked only where a server starts. */
export function serverContradictions(settings: Settings): string[] {
  const needy = hasKey(settings) ? [] : setAmong(settings, NEED_A_KEY)
  return needy.map((name) => `${name} needs a key: set ${KEY_SETTINGS.join(' or ')}. \`yrelay keygen\` makes one.`)
}

function tlsContradictions(settings: Settings): string[] {
  const { REDIS = [], REDIS_TLS_CERT: cert, REDIS_TLS_KEY: key } = settings
  const [first] = setAmong(settings, ['REDIS_TLS_CA', 'REDIS_TLS_CERT', 'REDIS_TLS_KEY'])
  if (first && REDIS.some((url) => !url.startsWith('rediss:')))
    return [`${first} is set, but REDIS does not start with rediss://, so nothing would be encrypted.`]
  if (!cert !== !key) return ['REDIS_TLS_CERT and REDIS_TLS_KEY go together. Set both or neither.']
  return cert && key && !isPair(cert, key) ? ['REDIS_TLS_KEY does not belong to REDIS_TLS_CERT.'] : []
}

export function hasSharedStore(settings: Settings): boolean {
  return usesS3(settings) || Boolean(settings.POSTGRES ?? settings.MONGODB)
}

function setAmong(settings: Settings, names: readonly SettingName[]): SettingName[] {
  return names.filter((name) => settings[name] !== undefined)
}
