import { KeyObject } from 'node:crypto'
import type { JwtHeader } from 'jsonwebtoken'
import { hasCode, YrelayError } from '../../shared/errors.ts'

const TOKEN_IS_AT_FAULT = ['ERR_JWKS_NO_MATCHING_KEY', 'ERR_JWKS_MULTIPLE_MATCHING_KEYS', 'ERR_JOSE_NOT_SUPPORTED']

export type KeyFinder = (header: JwtHeader) => Promise<KeyObject>

/** Keys are cached for ten minutes. An unknown key ID fetches them again, at most every five seconds. */
export async function remoteKeys(url: string): Promise<KeyFinder> {
  const { createRemoteJWKSet } = await import('jose/jwks/remote')
  const find = createRemoteJWKSet(new URL(url), { cooldownDuration: 5000 })
  return async ({ alg, kid }) => {
    try {
      return KeyObject.from(await find({ alg, kid }))
    } catch (cause) {
      throw TOKEN_IS_AT_FAULT.some((code) => hasCode(cause, code))
        ? new YrelayError('unauthorized', 'The token names no single key of the key set')
        : new YrelayError('unavailable', 'The keys that verify tokens cannot be fetched', { cause })
    }
  }
}
