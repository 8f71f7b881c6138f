import { createPrivateKey, createPublicKey, type JsonWebKey, type JsonWebKeyInput, type KeyObject } from 'node:crypto'
import type { Algorithm } from './signatures.ts'

const ALGORITHM_BY_CURVE: Record<string, Algorithm> = { prime256v1: 'ES256', secp384r1: 'ES384', secp521r1: 'ES512' }
/** A smaller key has no room for the hash that it would sign. */
const FEWEST_RSA_BITS = 496

/** What a token says of its key, before anything is verified. */
export interface KeyHint {
  alg: string
  kid?: string
}

export type KeyFinder = (header: KeyHint) => Promise<KeyObject>

export function parsePublicKey(text: string): KeyObject {
  return parseKey(text, createPublicKey)
}

export function parsePrivateKey(text: string): KeyObject {
  return parseKey(text, createPrivateKey)
}

/** The key fixes the algorithm, whatever a token says of itself. The first is the one to sign with. */
export function algorithmsFor(key: KeyObject): [Algorithm, ...Algorithm[]] {
  if (key.type === 'secret') return ['HS256', 'HS384', 'HS512']
  if (key.asymmetricKeyType === 'ed25519') return ['EdDSA', 'Ed25519']
  if (key.asymmetricKeyType === 'rsa') {
    const bits = key.asymmetricKeyDetails?.modulusLength ?? 0
    if (bits < FEWEST_RSA_BITS) throw new Error(`an RSA key of ${bits} bits can verify nothing; it may be cut short`)
    return ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512']
  }
  const algorithm = ALGORITHM_BY_CURVE[key.asymmetricKeyDetails?.namedCurve ?? '']
  if (!algorithm) throw new Error('only RSA keys, Ed25519 keys and EC keys on P-256, P-384 or P-521 are supported')
  return [algorithm]
}

function parseKey(text: string, create: (input: string | JsonWebKeyInput) => KeyObject): KeyObject {
  const key = create(text.trimStart().startsWith('{') ? { key: parseJwk(text), format: 'jwk' } : tidyPem(text))
  algorithmsFor(key)
  return key
}

function parseJwk(text: string): JsonWebKey {
  try {
    return JSON.parse(text) as JsonWebKey
  } catch {
    // The parser's own message quotes the text, which may be a private key.
    throw new Error('it starts like a JWK but is not valid JSON')
  }
}

/** Line breaks rarely survive the way into an environment variable. */
function tidyPem(text: string): string {
  const [, label, body] = /-----BEGIN ([A-Z ]+)-----(.*?)-----END \1-----/s.exec(text) ?? []
  if (body === undefined) throw new Error('it is neither a JWK nor a whole PEM')
  return `-----BEGIN ${label}-----\n${body.replace(/\\[nr]|\s/g, '').replace(/.{64}(?=.)/g, '$&\n')}\n-----END ${label}-----\n`
}
