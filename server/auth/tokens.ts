import { isUtf8 } from 'node:buffer'
import { hash } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { ownTurn } from '../../shared/async/turns.ts'
import { YrelayError } from '../../shared/errors.ts'
import { nameProblem } from '../../shared/names.ts'
import { UnusableToken } from './access.ts'
import { algorithmsFor, type KeyFinder } from './keys.ts'
import { isSignedBy } from './signatures.ts'

/** As seconds this is the year 5138, as milliseconds 1973. y-redis's tokens use milliseconds. */
const LATEST_IN_SECONDS = 1e11
/** A signature check takes about a millisecond, and one token often opens many rooms. */
const REMEMBERED = { maxSize: 4 * 1024 * 1024, ttl: 60_000 }
/** For an issuer whose clock is ahead of ours. */
const NOT_BEFORE_LEEWAY = 5000
const COMPACT_JWS = /^(([\w-]+)\.([\w-]+))\.([\w-]*)$/

type Fields = Record<string, unknown>

export interface Claims {
  user: string
  expiresAt: number
  rooms: Record<string, unknown> | undefined
}

interface VerifierOptions {
  findKey: KeyFinder
  issuer?: string
  audience?: string
}

export function tokenVerifier(options: VerifierOptions): (token: string) => Promise<Claims> {
  const verified = new LRUCache<string, Claims>(REMEMBERED)
  return async (token) => {
    // The token itself would keep the whole text of its request in memory.
    const digest = hash('sha256', token, 'base64')
    let claims = verified.get(digest)
    if (!claims) verified.set(digest, (claims = readClaims(await verify(token, options))), { size: token.length })
    if (claims.expiresAt <= Date.now()) throw new UnusableToken('Invalid token: it has expired', claims.user)
    return claims
  }
}

async function verify(token: string, options: VerifierOptions): Promise<Fields> {
  const [, signed = '', header = '', payload = '', signature = ''] = COMPACT_JWS.exec(token) ?? []
  const { alg, kid } = decode(header)
  if (typeof alg !== 'string') throw refusal('it names no algorithm')
  const key = await options.findKey({ alg, kid: kid as string | undefined })
  const algorithms = algorithmsFor(key)
  const algorithm = algorithms.find((each) => each === alg)
  if (!algorithm) throw refusal(`invalid algorithm; the key takes ${algorithms.join(', ')}`)
  await ownTurn()
  if (!isSignedBy(key, algorithm, signed, signature)) throw refusal('invalid signature')
  const claims = decode(payload)
  checkConditions(claims, options)
  return claims
}

function decode(part: string): Fields {
  const bytes = Buffer.from(part, 'base64url')
  let fields: unknown
  try {
    // jsonwebtoken writes headers in Latin-1.
    fields = JSON.parse(bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1'))
  } catch {
    // The parser's own message quotes the token.
    throw refusal('it is not a JWT')
  }
  if (!isObject(fields)) throw refusal('it is not a JWT')
  return fields
}

function checkConditions({ nbf = 0, iss, aud }: Fields, { issuer, audience }: VerifierOptions): void {
  if (typeof nbf !== 'number') throw refusal('"nbf" is not a number')
  if (inMilliseconds(nbf) > Date.now() + NOT_BEFORE_LEEWAY) throw refusal('it is not valid yet, by its "nbf"')
  if (audience && ![aud].flat().some((each) => isAmong(audience, each)))
    throw refusal(`jwt audience invalid. expected: ${audience}`)
  if (issuer && !isAmong(issuer, iss)) throw refusal(`jwt issuer invalid. expected: ${issuer}`)
}

/** JavaScript callers may give a list, or patterns, as jsonwebtoken takes them. */
function isAmong(expected: string | RegExp | (string | RegExp)[], claim: unknown): boolean {
  if (typeof claim !== 'string') return false
  return [expected].flat().some((each) => (each instanceof RegExp ? each.test(claim) : each === claim))
}

function readClaims(payload: Fields): Claims {
  const { yuserid, sub, exp = Infinity, yrooms } = payload
  const id = yuserid ?? sub
  if (typeof id !== 'string' && typeof id !== 'number') throw refusal('it names no user in "yuserid" or "sub"')
  const user = String(id)
  const problem = nameProblem(user)
  if (problem) throw refusal(`its user ID ${problem}`)
  if (typeof exp !== 'number') throw refusal('"exp" is not a number')
  if (yrooms !== undefined && !isObject(yrooms)) throw refusal('"yrooms" is not an object')
  return { user, expiresAt: inMilliseconds(exp), rooms: yrooms }
}

function inMilliseconds(time: number): number {
  return time > LATEST_IN_SECONDS ? time : time * 1000
}

function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

function refusal(problem: string): YrelayError {
  return new YrelayError('unauthorized', `Invalid token: ${problem}`)
}
