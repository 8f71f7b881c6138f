import { constants, createHmac, timingSafeEqual, verify, type KeyObject } from 'node:crypto'

export type Algorithm = `${'HS' | 'RS' | 'PS' | 'ES'}${256 | 384 | 512}` | 'EdDSA' | 'Ed25519'

const PSS = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST }

/**
 * Checks a JWS signature, as RFC 7518 and RFC 8037 define them. `algorithm` must be one that the key takes.
 * jose would go through Web Crypto, which takes several times the CPU, and refuses RSA keys under 2,048 bits.
 */
export function isSignedBy(key: KeyObject, algorithm: Algorithm, signed: string, signature: string): boolean {
  const hash = algorithm.startsWith('Ed') ? null : `sha${algorithm.slice(2)}`
  if (hash && key.type === 'secret') {
    const [expected, given] = [
      Buffer.from(createHmac(hash, key).update(signed).digest('base64url')),
      Buffer.from(signature),
    ]
    return expected.length === given.length && timingSafeEqual(expected, given)
  }
  const scheme = algorithm.startsWith('PS')
    ? PSS
    : algorithm.startsWith('ES')
      ? { dsaEncoding: 'ieee-p1363' as const }
      : {}
  return verify(hash, Buffer.from(signed), { key, ...scheme }, Buffer.from(signature, 'base64url'))
}
