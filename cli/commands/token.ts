import { createSecretKey, type KeyObject } from 'node:crypto'
import { SignJWT } from 'jose/jwt/sign'
import { isAccess, type Access } from '../../server/auth/access.ts'
import { algorithmsFor, parsePrivateKey } from '../../server/auth/keys.ts'
import { nameProblem } from '../../shared/names.ts'
import { Mistake } from '../mistake.ts'
import type { Settings } from '../settings/schema.ts'

export interface TokenOptions {
  user: string
  grant?: string[]
  expiresIn: string
}

const SECONDS_IN = { s: 1, m: 60, h: 3600, d: 86_400 }

export async function token({ user, grant, expiresIn }: TokenOptions, settings: Settings): Promise<void> {
  const problem = nameProblem(user)
  if (problem) throw new Mistake(`The user ID ${problem}.`)
  const key = signingKey(settings)
  const claims = {
    yuserid: user,
    // With neither a claim nor a callback, the token would open nothing.
    yrooms: grant ? Object.fromEntries(grant.map(parseGrant)) : settings.AUTH_PERM_CALLBACK ? undefined : { '*': 'rw' },
    exp: Math.floor(Date.now() / 1000) + parseSeconds(expiresIn),
    iss: settings.AUTH_ISSUER,
    aud: settings.AUTH_AUDIENCE,
  }
  const header = { alg: algorithmsFor(key)[0], typ: 'JWT' }
  console.log(await new SignJWT(claims).setProtectedHeader(header).setIssuedAt().sign(key))
}

function signingKey({ AUTH_SECRET, AUTH_PRIVATE_KEY }: Settings): KeyObject {
  if (AUTH_SECRET) return createSecretKey(AUTH_SECRET, 'utf8')
  if (AUTH_PRIVATE_KEY) return parsePrivateKey(AUTH_PRIVATE_KEY)
  throw new Mistake('Signing needs AUTH_PRIVATE_KEY or AUTH_SECRET. `yrelay keygen >> .env` makes a key pair.')
}

function parseGrant(grant: string): [string, Access] {
  const [, pattern, access] = /^(.+)=(.*)$/s.exec(grant) ?? []
  if (pattern && isAccess(access)) return [pattern, access]
  throw new Mistake(`--grant takes a room or a prefix and *, then =read-only, =rw or =admin, but it is "${grant}".`)
}

function parseSeconds(duration: string): number {
  const [, amount, unit] = /^(\d{1,6})([smhd])$/.exec(duration) ?? []
  if (!amount) throw new Mistake(`--expires-in takes a time such as 90s, 15m, 12h or 30d, but it is "${duration}".`)
  return Number(amount) * SECONDS_IN[unit as keyof typeof SECONDS_IN]
}
