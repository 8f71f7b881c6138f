import { createPublicKey, KeyObject } from 'node:crypto'
import type { JSONWebKeySet, JWK } from 'jose'
import { createLocalJWKSet } from 'jose/jwks/local'
import { explain, hasCode } from '../../shared/errors.ts'
import { request } from '../../shared/request.ts'
import { algorithmsFor, type KeyHint } from './keys.ts'

const TIMEOUT = 5000
const LONGEST_SET = 4 * 1024 * 1024
const TOKEN_IS_AT_FAULT = ['ERR_JWKS_NO_MATCHING_KEY', 'ERR_JWKS_MULTIPLE_MATCHING_KEYS', 'ERR_JOSE_NOT_SUPPORTED']

export interface KeySet {
  /** Nothing, unless exactly one key fits. */
  find(header: KeyHint): Promise<KeyObject | undefined>
  /** How many keys can verify a token. */
  usable: number
  /** What is wrong with each of the others, but for those that are meant for encryption. */
  problems: string[]
}

/** Throws if the answer is no JSON Web Key Set, or has only keys that are of no use. An empty set withdraws all keys. */
export async function fetchKeySet(url: URL): Promise<KeySet> {
  const headers = { accept: 'application/json, application/jwk-set+json' }
  const { status, text } = await request(url, { headers, timeout: TIMEOUT, longestAnswer: LONGEST_SET })
  const all = status === 200 ? keysIn(text) : undefined
  if (!all) throw new Error(`it answered ${status}, with no key set`)

  const keys: JWK[] = []
  const problems: string[] = []
  // A key that is listed twice would match twice, and so not at all.
  const distinct = new Map(all.map((jwk) => [JSON.stringify(Object.entries(jwk).sort()), jwk]))
  for (const jwk of [...distinct.values()].filter(({ use }) => use !== 'enc')) {
    try {
      keys.push(await checked({ ...jwk, alg: jwk.alg && olderName(jwk.alg) }))
    } catch (error) {
      problems.push(`${JSON.stringify(jwk.kid ?? jwk.kty)} (${explain(error)})`)
    }
  }
  if (keys.length === 0 && all.length > 0)
    throw new Error(`none of its keys can verify a token: ${problems[0] ?? 'they are for encryption'}`)

  const select = createLocalJWKSet({ keys })
  return {
    usable: keys.length,
    problems,
    async find({ alg, kid }) {
      try {
        return KeyObject.from(await select({ alg: olderName(alg), kid }))
      } catch (error) {
        if (TOKEN_IS_AT_FAULT.some((code) => hasCode(error, code))) return undefined
        throw error
      }
    },
  }
}

function keysIn(text: string): JWK[] | undefined {
  try {
    // Trimming also drops a byte order mark.
    return createLocalJWKSet(JSON.parse(text.trim()) as JSONWebKeySet).jwks().keys
  } catch {
    // The caller reports it. The parser's own message would quote whatever page the URL leads to.
    return undefined
  }
}

/** Throws unless a token could select this key and be verified by it. */
async function checked(jwk: JWK): Promise<JWK> {
  const algorithms = algorithmsFor(createPublicKey({ key: { ...jwk }, format: 'jwk' }))
  const alg = algorithms.find((each) => each === (jwk.alg ?? each))
  if (!alg) throw new Error(`its "alg" is not one of ${algorithms.join(', ')}`)
  await createLocalJWKSet({ keys: [jwk] })({ alg })
  return jwk
}

/** One algorithm has two names, and a token need not use the one that its key does. */
function olderName(alg: string): string {
  return alg === 'Ed25519' ? 'EdDSA' : alg
}
