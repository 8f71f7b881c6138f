import { OTEL_NAME } from './opentelemetry.ts'
import { SETTING_NAMES } from './schema.ts'
import { DISTINCT } from './sharing.ts'
import { isSet, ONLY, PREFIX, type Source, type Sources } from './sources.ts'

const PLAIN_NAMES = SETTING_NAMES.flatMap((name) => [name, `${name}_FILE`])
const KNOWN = new Set([ONLY, ...PLAIN_NAMES, ...PLAIN_NAMES.map((name) => PREFIX + name)])
/** Reported in the file alone. The environment is full of other programs' names of this kind. */
const FAMILY = /^(AUTH|REDIS|S3|POSTGRES|MAX|STORAGE|WEBHOOK|VERSION)_/
/** Other programs' names that happen to be close to a setting's. */
const ORDINARY = /^(_|(AUTH0|OAUTH2?|R2|B2|GCS|SQS|SES|SNS|SMS|DB)_|(POST|SORT|COST|GHOST|PART|PGPORT|PGHOST)$)/i
/** Longer names for the same thing. */
const SPELLED_OUT = new Map([
  ['AUTH_PERMISSION_CALLBACK', 'AUTH_PERM_CALLBACK'],
  ['S3_SECRET_ACCESS_KEY', 'S3_SECRET_KEY'],
])
const SECRET_WITH_MORE = /^(.*?(?:SECRET|KEYS?|PASSWORD|PASS(?!WORD)|TOKEN)).{6,}$/is

/** Sentences about what seems meant as a setting, and is not read as one. None of them quotes a value. */
export function nearMisses(sources: Sources): string[] {
  const { environment, file, isOnly } = sources
  const isRead = (name: string): boolean => KNOWN.has(name) && (!isOnly || name.startsWith(PREFIX))
  return [
    ...[environment, file].flatMap((source) =>
      Object.keys(source.values).flatMap((name) =>
        KNOWN.has(name) || OTEL_NAME.test(name) ? [] : aboutName(name, source, sources),
      ),
    ),
    ...file.strayLines.map(({ number, text }) => {
      const name = text.match(/\w+/g)?.find((word) => KNOWN.has(word))
      return `Line ${number} of ${file.label}${name ? `, with ${name},` : ''} is not NAME=value, and is ignored.`
    }),
    ...file.cutNames
      .filter(isRead)
      .map((name) => `${name} in ${file.label} ends at its #, which starts a comment. Put the value in quotes.`),
  ]
}

function aboutName(name: string, source: Source, sources: Sources): string[] {
  const isPlainRead = !sources.isOnly && !ORDINARY.test(name)
  const plain = ORDINARY.test(name) ? undefined : (nearest(name, PLAIN_NAMES) ?? SPELLED_OUT.get(name))
  const ignored = plain && DISTINCT.test(plain) ? PREFIX + plain : undefined
  const meant = nearestPrefixed(name) ?? (isPlainRead ? (plain ?? urlOf(name, sources)) : ignored)
  const isOurs = name.toUpperCase().startsWith(PREFIX) || (isPlainRead && source === sources.file && FAMILY.test(name))
  if (!meant && !isOurs) return []
  // With its `=` left out, a secret in base64 reads as the end of a name.
  const shown = meant ? name : name.replace(SECRET_WITH_MORE, '$1…')
  const advice = meant ? `Did you mean ${meant}?` : 'See yrelay --help.'
  return [`${shown} in ${source.label} is not a setting of yrelay, and is ignored. ${advice}`]
}

/** Hosts set `REDIS_URL` by themselves, so it matters only while `REDIS` is missing. */
function urlOf(name: string, sources: Sources): string | undefined {
  const setting = SETTING_NAMES.find((candidate) => name === `${candidate}_URL`)
  if (!setting || sources.flags.values[setting]) return undefined
  return isSet(setting, sources) || isSet(PREFIX + setting, sources) ? undefined : setting
}

function nearestPrefixed(name: string): string | undefined {
  const [letters, prefix] = [lettersOf(name), lettersOf(PREFIX)]
  for (const length of [prefix.length, prefix.length - 1, prefix.length + 1]) {
    if (distance(letters.slice(0, length), prefix) > 1) continue
    const setting = nearest(letters.slice(length), [...PLAIN_NAMES, ONLY.slice(PREFIX.length)])
    if (setting) return PREFIX + setting
  }
  return undefined
}

function nearest(name: string, candidates: string[]): string | undefined {
  const letters = lettersOf(name)
  const scored = candidates.flatMap((candidate) => {
    const { length } = lettersOf(candidate.replace(/_FILE$/, ''))
    const allowed = length >= 14 ? 3 : length >= 10 ? 2 : 1
    const edits = wordsOf(name) === wordsOf(candidate) ? 0 : distance(letters, lettersOf(candidate))
    return edits <= allowed ? { candidate, edits } : []
  })
  return scored.sort((a, b) => a.edits - b.edits)[0]?.candidate
}

function lettersOf(name: string): string {
  return name.toUpperCase().replace(/[\W_]/g, '')
}

function wordsOf(name: string): string {
  return name.toUpperCase().split('_').sort().join()
}

/** How many letters must be added, dropped, changed or swapped with the next. Past three it may be Infinity. */
function distance(a: string, b: string): number {
  if (Math.abs(a.length - b.length) > 3) return Infinity
  let twoAbove: number[] = []
  let above = Array.from({ length: b.length + 1 }, (_, j) => j)
  for (let i = 1; i <= a.length; i++) {
    const row = [i]
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? twoAbove[j - 2]! + 1 : Infinity
      row[j] = Math.min(above[j]! + 1, row[j - 1]! + 1, above[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1), swapped)
    }
    twoAbove = above
    above = row
  }
  return above[b.length]!
}
