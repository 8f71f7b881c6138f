import { createPublicKey, randomUUID } from 'node:crypto'
import { authRisks } from '../../server/auth/authorizer.ts'
import { fetchKeySet } from '../../server/auth/key-set.ts'
import { parsePrivateKey, parsePublicKey } from '../../server/auth/keys.ts'
import { finishesWithin } from '../../shared/async/deadline.ts'
import { explain } from '../../shared/errors.ts'
import { EVERY_PROCESS, type Log } from '../../shared/log/log.ts'
import { request, urlBelow } from '../../shared/request.ts'
import { Blobs } from '../../shared/segments/blobs.ts'
import { parseSegmentKey, prefixOfNames } from '../../shared/segments/keys.ts'
import type { Store } from '../../shared/store/store.ts'
import { createLogger } from '../logging.ts'
import { Mistake } from '../mistake.ts'
import { backendOptions } from '../options.ts'
import { reach } from '../readiness.ts'
import { openServices, type Services } from '../services.ts'
import { tracingProtocol } from '../settings/opentelemetry.ts'
import { spell, type Configuration } from '../settings/read.ts'
import { hasKey, serverContradictions } from '../settings/rules.ts'
import { SETTING_NAMES, SETTINGS, type Settings } from '../settings/schema.ts'

const PATIENCE = 15_000
/** As RFC 7518 asks for HS256. */
const SHORTEST_SECRET = 32

/** Throws if it fails, and otherwise gives its warnings. */
type Trial = [subject: string, run: () => Promise<string[]>]

/** Prints the settings, and tries all that they name. */
export async function check(configuration: Configuration): Promise<void> {
  const { settings, warnings } = configuration
  const problems = serverContradictions(settings)
  if (problems.length > 0) throw new Mistake(problems.join('\n'))
  printSettings(configuration)

  const services = openServices(settings, await createLogger('error', process.stderr))
  const reports = await Promise.all([...serviceTrials(services, settings), ...authTrials(settings)].map(run))
  await finishesWithin(PATIENCE, services.close())

  const ownWarnings = [...authWarnings(settings), ...keyWarnings(settings)].map((text) => spell(text, configuration))
  const otherWarnings = [...warnings, ...ownWarnings, ...(await tracingWarnings(configuration))]
  const lines = [
    ...reports.flat().map((line) => spell(line, configuration)),
    ...otherWarnings.map((text) => `warning  ${text}`),
  ]
  console.log(`\n${lines.join('\n')}`)
  if (lines.some((line) => line.startsWith('FAILED'))) throw new Mistake('Not everything works; see above.')
}

function printSettings({ settings, given }: Configuration): void {
  for (const name of SETTING_NAMES) {
    const found = given[name]
    if (settings[name] === undefined) continue
    const value = found ? `${SETTINGS[name].kind.show(found.text)}  (from ${found.from})` : String(settings[name])
    console.log(`${name.padEnd(27)} ${value}`)
  }
}

async function run([subject, trial]: Trial): Promise<string[]> {
  try {
    const running = trial()
    if (!(await finishesWithin(PATIENCE, running))) throw new Error(`no answer within ${PATIENCE / 1000} s`)
    return [`ok       ${subject}`, ...(await running).map((warning) => `warning  ${warning}`)]
  } catch (error) {
    return [`FAILED   ${error instanceof Mistake ? '' : `${subject}: `}${explain(error)}`]
  }
}

function serviceTrials(services: Services, settings: Settings): Trial[] {
  const { log, store } = services.descriptions
  return [
    [`log: ${log.name}`, () => reach(services, 'log').then(() => tryListening(services.log))],
    [
      `store: ${store.name}`,
      async () => {
        await reach(services, 'store')
        await tryReading(new Blobs(services.store, backendOptions(settings)))
        return [...(await tryWriting(services.store)), ...((await services.store.risks?.()) ?? [])]
      },
    ],
  ]
}

async function tryListening(log: Log): Promise<string[]> {
  const subscription = log.subscribe(EVERY_PROCESS, () => {})
  await subscription.confirm()
  subscription.close()
  return log.risks()
}

/** One stored segment shows a storage key that is wrong or missing. */
async function tryReading(blobs: Blobs): Promise<void> {
  const { keys } = await blobs.listPage(prefixOfNames('documents', ''), { limit: 100 })
  const key = keys.find(parseSegmentKey)
  if (key) await blobs.get(key, () => undefined)
}

async function tryWriting(store: Store): Promise<string[]> {
  const key = `checks/${randomUUID()}`
  await store.put(key, Uint8Array.of(1))
  if ((await store.get(key))?.[0] !== 1) throw new Error('it does not give back what was put')
  const overwrites = await store.put(key, Uint8Array.of(2))
  await store.delete(key)
  if (await store.get(key)) throw new Error('it does not delete')
  return overwrites
    ? [
        'The store does not honour If-None-Match. Saving is safe, but requests that race to create a document may lose its starting content.',
      ]
    : []
}

function authTrials({ AUTH_PERM_CALLBACK, AUTH_JWKS_URL, AUTH_PUBLIC_KEY, AUTH_PRIVATE_KEY }: Settings): Trial[] {
  const trials: Trial[] = []
  if (AUTH_PERM_CALLBACK) trials.push(['AUTH_PERM_CALLBACK', () => tryCallback(AUTH_PERM_CALLBACK)])
  if (AUTH_JWKS_URL) trials.push(['AUTH_JWKS_URL', () => tryKeySet(AUTH_JWKS_URL)])
  if (AUTH_PUBLIC_KEY && AUTH_PRIVATE_KEY) {
    const isPair = createPublicKey(parsePrivateKey(AUTH_PRIVATE_KEY)).equals(parsePublicKey(AUTH_PUBLIC_KEY))
    const mismatch = new Error('AUTH_PRIVATE_KEY does not belong to AUTH_PUBLIC_KEY')
    trials.push(['the key pair', () => (isPair ? Promise.resolve([]) : Promise.reject(mismatch))])
  }
  return trials
}

async function tryCallback(base: string): Promise<string[]> {
  const { status, text } = await request(urlBelow(base, 'yrelay-check', 'yrelay-check'), { timeout: 5000 })
  if (status >= 500) throw new Error(`it answered ${status}`)
  const isClear = text.includes('yaccess') || status === 401 || status === 403
  return isClear
    ? []
    : [`AUTH_PERM_CALLBACK answered ${status} without "yaccess" for a made-up room and user, which denies.`]
}

async function tryKeySet(url: string): Promise<string[]> {
  const { usable, problems } = await fetchKeySet(new URL(url))
  if (usable === 0) throw new Error('its key set is empty')
  return problems.map((problem) => `A key of AUTH_JWKS_URL can verify no token: ${problem}.`)
}

function authWarnings(settings: Settings): string[] {
  if (hasKey(settings))
    return settings.AUTH_PERM_CALLBACK ? [] : ['No AUTH_PERM_CALLBACK: only tokens with "yrooms" open anything.']
  return [
    settings.AUTH_DISABLED
      ? 'No auth: whoever can connect is an admin.'
      : 'No key is set, so only localhost is served.',
  ]
}

/** Only a warning, since a server starts all the same. */
async function tracingWarnings({ openTelemetry }: Configuration): Promise<string[]> {
  try {
    const protocol = tracingProtocol(openTelemetry)
    if (protocol) await (await import('../tracing.ts')).loadOpenTelemetry(protocol)
    return []
  } catch (error) {
    if (!(error instanceof Mistake)) throw error
    return [`Tracing is off. ${error.message}`]
  }
}

function keyWarnings({ AUTH_SECRET, AUTH_JWKS_URL, AUTH_AUDIENCE, AUTH_ISSUER }: Settings): string[] {
  if (!AUTH_SECRET) return authRisks({ jwksUrl: AUTH_JWKS_URL, audience: AUTH_AUDIENCE, issuer: AUTH_ISSUER })
  if (/-----BEGIN |"kty"/.test(AUTH_SECRET))
    return ['AUTH_SECRET holds a PEM or a JWK, but is used as an HMAC secret. A public key goes in AUTH_PUBLIC_KEY.']
  return Buffer.byteLength(AUTH_SECRET) < SHORTEST_SECRET
    ? [`AUTH_SECRET is shorter than ${SHORTEST_SECRET} bytes, so whoever has one token may be able to guess it.`]
    : []
}
