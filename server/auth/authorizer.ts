import { createSecretKey } from 'node:crypto'
import { explain, YrelayError } from '../../shared/errors.ts'
import type { Logger } from '../../shared/logger.ts'
import { accessByPatterns, noAccess, type Authorizer, type Visitor } from './access.ts'
import { permissionCallback } from './callback.ts'
import { remoteKeys, type KeyFinder } from './jwks.ts'
import { parsePublicKey } from './keys.ts'
import { tokenVerifier } from './tokens.ts'

/** With none of `publicKey`, `secret` and `jwksUrl`, everyone who can connect is an admin. */
export interface AuthOptions {
  /** A JWK as JSON, or a PEM. */
  publicKey?: string
  secret?: string
  jwksUrl?: string
  issuer?: string
  audience?: string
  /** Asked about tokens without a `yrooms` claim, as `GET {permissionCallback}/{room}/{user}`. */
  permissionCallback?: string
  /** Milliseconds until an open connection's access is asked again. 0 is never. */
  recheckInterval?: number
  /** Without a key the server serves only loopback addresses and pages. This opens it to everyone. */
  disabled?: boolean
}

const ANYONE: Visitor = { expiresAt: Infinity, grantFor: () => Promise.resolve({ user: '', access: 'admin' }) }

export async function createAuthorizer(options: AuthOptions, logger: Logger): Promise<Authorizer> {
  const findKey = await keyFinder(options)
  if (!findKey) {
    if (options.permissionCallback) throw invalid('A permission callback needs a key, to tell it who is asking')
    return { isOpen: true, identify: () => Promise.resolve(ANYONE) }
  }
  if (options.disabled) throw invalid('Auth cannot both have a key and be disabled')

  const verify = tokenVerifier({ findKey, issuer: options.issuer, audience: options.audience })
  const askApp = options.permissionCallback ? permissionCallback(options.permissionCallback, logger) : undefined
  return {
    isOpen: false,
    async identify(token) {
      if (token === undefined) throw new YrelayError('unauthorized', 'A token is required')
      const { user, expiresAt, rooms } = await verify(token)
      return {
        expiresAt,
        async grantFor(room) {
          const access = rooms ? accessByPatterns(rooms, room) : await askApp?.(room, user)
          if (!access) throw noAccess()
          return { user, access }
        },
      }
    },
  }
}

async function keyFinder({ publicKey, secret, jwksUrl }: AuthOptions): Promise<KeyFinder | undefined> {
  const given = [publicKey, secret, jwksUrl].filter((option) => option !== undefined)
  if (given.length > 1) throw invalid('Give only one of a public key, a secret and a JWKS URL')
  // An empty variable that was passed along must not turn auth off.
  if (given[0] === '') throw invalid('The key that verifies tokens is empty')
  if (jwksUrl) return remoteKeys(jwksUrl)
  try {
    const key = secret ? createSecretKey(secret, 'utf8') : publicKey ? parsePublicKey(publicKey) : undefined
    return key && (() => Promise.resolve(key))
  } catch (error) {
    throw invalid(`The public key cannot be used: ${explain(error)}`)
  }
}

function invalid(message: string): YrelayError {
  return new YrelayError('invalid-setting', message)
}
