import { hash } from 'node:crypto'
import jwt, { type JwtPayload } from 'jsonwebtoken'
import { LRUCache } from 'lru-cache'
import { ownTurn } from '../../shared/async/turns.ts'
import { explain, YrelayError } from '../../shared/errors.ts'
import { nameProblem } from '../../shared/names.ts'
import type { KeyFinder } from './jwks.ts'
import { algorithmsFor } from './keys.ts'

/** As seconds this is the year 5138, as milliseconds 1973. y-redis's tokens use milliseconds. */
const LATEST_IN_SECONDS = 1e11
/** A signature check takes about a millisecond, and one token often opens many rooms. */
const REMEMBERED = { maxSize: 4 * 1024 * 1024, ttl: 60_000 }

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
    if (claims.expiresAt <= Date.now()) throw refusal('it has expired')
    return claims
  }
}

async function verify(token: string, { findKey, issuer, audience }: VerifierOptions): Promise<JwtPayload> {
  try {
    const header = jwt.decode(token, { complete: true })?.header
    if (!header) throw refusal('it is not a JWT')
    const key = await findKey(header)
    await ownTurn()
    const payload = jwt.verify(token, key, { algorithms: algorithmsFor(key), issuer, audience, ignoreExpiration: true })
    if (typeof payload === 'string') throw refusal('it has no claims')
    return payload
  } catch (error) {
    if (error instanceof YrelayError) throw error
    throw refusal(error instanceof SyntaxError ? 'it is not a JWT' : explain(error))
  }
}

function readClaims(payload: Record<string, unknown>): Claims {
  const { yuserid, sub, exp = Infinity, yrooms } = payload
  const id = yuserid ?? sub
  if (typeof id !== 'string' && typeof id !== 'number') throw refusal('it names no user in "yuserid" or "sub"')
  const user = String(id)
  const problem = nameProblem(user)
  if (problem) throw refusal(`its user ID ${problem}`)
  if (typeof exp !== 'number') throw refusal('"exp" is not a number')
  if (yrooms !== undefined && !isObject(yrooms)) throw refusal('"yrooms" is not an object')
  return { user, expiresAt: exp > LATEST_IN_SECONDS ? exp : exp * 1000, rooms: yrooms }
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

function refusal(problem: string): YrelayError {
  return new YrelayError('unauthorized', `Invalid token: ${problem}`)
}
