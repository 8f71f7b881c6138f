import { createSecretKey } from 'node:crypto'
import { explain, YrelayError } from '../../shared/errors.ts'
import type { Logger } from '../../shared/logger.ts'
import type { Tracer } from '../../shared/tracing/tracer.ts'
import { UnusableToken, type AuthorizeHook, type Authorizer } from './access.ts'
import { permissionCallback } from './callback.ts'
import { parsePublicKey, type KeyFinder } from './keys.ts'
import { tokenVerifier } from './tokens.ts'
import { ANYONE, hookVisitor, TokenHolder } from './visitors.ts'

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

export async function createAuthorizer(
  options: AuthOptions,
  authorize: AuthorizeHook | undefined,
  { logger, tracer }: { logger: Logger; tracer: Tracer },
): Promise<Authorizer> {
  const findKey = await keyFinder(options, logger)
  if (authorize) {
    if (findKey || options.permissionCallback || options.disabled)
      throw invalid('The authorize hook takes the place of a key and a callback')
    const traced: AuthorizeHook = (event) => tracer.call('auth.hook', async () => authorize(event))
    return {
      isOpen: false,
      identify: (token, request) => Promise.resolve(hookVisitor(traced, token, request!)),
      seesRequest: true,
    }
  }
  if (!findKey) {
    if (options.permissionCallback) throw invalid('A permission callback needs a key, to tell it who is asking')
    return { isOpen: true, identify: () => Promise.resolve(ANYONE) }
  }
  if (options.disabled) throw invalid('Auth cannot both have a key and be disabled')
  for (const risk of authRisks(options)) logger.warn({}, risk)

  const verify = tokenVerifier({ findKey, issuer: options.issuer, audience: options.audience })
  const askApp = options.permissionCallback ? permissionCallback(options.permissionCallback, logger, tracer) : undefined
  return {
    isOpen: false,
    async identify(token) {
      if (token === undefined) throw new UnusableToken('A token is required')
      return new TokenHolder(await verify(token), askApp)
    },
  }
}

/** Sentences about options that may let strangers in. */
export function authRisks({ jwksUrl, audience, issuer }: AuthOptions): string[] {
  if (!jwksUrl || (audience && issuer)) return []
  return [
    'AUTH_JWKS_URL is set without both AUTH_AUDIENCE and AUTH_ISSUER (in the library, auth.audience and auth.issuer). ' +
      "Where customers share a key set, as Firebase's do, another project's tokens may be accepted. Set both.",
  ]
}

async function keyFinder({ publicKey, secret, jwksUrl }: AuthOptions, logger: Logger): Promise<KeyFinder | undefined> {
  const given = [publicKey, secret, jwksUrl].filter((option) => option !== undefined)
  if (given.length > 1) throw invalid('Give only one of a public key, a secret and a JWKS URL')
  // An empty variable that was passed along must not turn auth off.
  if (given[0] === '') throw invalid('The key that verifies tokens is empty')
  if (jwksUrl) return (await import('./jwks.ts')).remoteKeys(jwksUrl, logger)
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
