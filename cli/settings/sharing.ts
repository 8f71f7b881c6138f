import { SETTING_NAMES, type SettingName } from './schema.ts'
import { isSet, ONLY, PREFIX, usesPrefix, type Sources, type Written } from './sources.ts'

// What to tell someone whose .env is also their app's.

type AllWritten = Partial<Record<SettingName, Written>>

/** Names that apps often have for settings of their own. */
const COMMON = new Set<string>([
  'PORT',
  'HOST',
  'DATA_DIR',
  'LOG_LEVEL',
  'METRICS_PORT',
  'AUTH_SECRET',
  'AUTH_ISSUER',
  'AUTH_AUDIENCE',
  'ALLOWED_ORIGINS',
  'RATE_LIMIT',
  'TRUST_PROXY',
  'AUDIT_LOG',
  'WEBHOOK_URL',
  'WEBHOOK_SECRET',
  'MONGODB',
  'S3_BUCKET',
  'S3_REGION',
  'S3_ENDPOINT',
  'S3_ACCESS_KEY',
  'S3_SECRET_KEY',
] satisfies SettingName[])

/** Names that an app is unlikely to have. */
export const DISTINCT =
  /^(AUTH_(PUBLIC_KEY|PERM_|RECHECK_)|STORAGE_KEYS|VERSION_|REDIS_(TASK|MIN)_|YDOC_|WORKER_LEASE|MAX_DOCUMENT_)/

export function sharingWarnings(written: AllWritten, sources: Sources): string[] {
  if (sources.isOnly) {
    const ignored = SETTING_NAMES.filter((name) => DISTINCT.test(name) && !written[name] && isSet(name, sources))
    return ignored.map((name) => `${name} is ignored, since ${ONLY} is set. Write it as ${PREFIX}${name}.`)
  }
  return seemsShared(sources) ? sharingAdvice(written, sources) : []
}

/** For settings that cannot be used, the cause may be that some are the app's. */
export function sharingAdvice(written: AllWritten, { file }: Sources): string[] {
  const names = Object.values(written).flatMap((one) => (one?.source === file && COMMON.has(one.name) ? one.name : []))
  if (names.length === 0) return []
  const list = new Intl.ListFormat('en-GB').format(names)
  return [
    `yrelay takes ${list} from ${file.label}. If that file is your app's, add ${ONLY}=true to it, and put ${PREFIX} before all of yrelay's settings, as in ${PREFIX}PORT.`,
  ]
}

function seemsShared(sources: Sources): boolean {
  // Whoever wrote `false` has decided.
  if (isSet(ONLY, sources)) return false
  if (usesPrefix(sources)) return true
  const { values } = sources.file
  const isSetting = (name: string): boolean => (SETTING_NAMES as string[]).includes(name.replace(/_FILE$/, ''))
  const names = Object.keys(values)
  if (names.some((name) => isSetting(name) && !COMMON.has(name))) return false
  // Auth.js calls its own secret AUTH_SECRET.
  return Boolean(values.AUTH_SECRET) || names.some((name) => !isSetting(name) && !/^(AWS|OTEL)_/.test(name))
}
