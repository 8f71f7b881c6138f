import { fromBase64Url, toBase64Url, utf8, type Bytes } from './bytes.ts'
import { EncryptionError } from './errors.ts'

export const KEY_BYTES = 32

/** Part of the stored format: another count would give every password another key. */
const PASSWORD_ITERATIONS = 600_000

/** 256 random bits, as 43 characters that need no escaping in a URL. */
export function generateKey(): string {
  return toBase64Url(crypto.getRandomValues(new Uint8Array(KEY_BYTES)))
}

/** The same password and salt always give the same key. The salt need not be secret, but must differ between documents. */
export async function keyFromPassword(password: string, salt: string): Promise<string> {
  for (const [name, value] of Object.entries({ password, salt })) {
    if (typeof value !== 'string' || value === '') throw new EncryptionError('invalid-key', `The ${name} is missing`)
  }
  // Keyboards differ in how they compose one letter.
  const material = await subtle().importKey('raw', utf8(password.normalize('NFC')), 'PBKDF2', false, ['deriveBits'])
  const method = { name: 'PBKDF2', hash: 'SHA-256', salt: utf8(`yrelay e2ee ${salt}`), iterations: PASSWORD_ITERATIONS }
  return toBase64Url(new Uint8Array(await subtle().deriveBits(method, material, 8 * KEY_BYTES)))
}

export function parseKey(key: string): Bytes {
  if (typeof key === 'string' && /^[\w-]{43}$/.test(key)) return fromBase64Url(key)
  // Errors get logged, so this one does not quote what may be most of a key.
  throw new EncryptionError('invalid-key', 'A key is the 43 characters that generateKey or keyFromPassword gives')
}

export function subtle(): SubtleCrypto {
  if (globalThis.crypto?.subtle) return crypto.subtle
  throw new EncryptionError('failed', 'WebCrypto is missing. Browsers offer it only over HTTPS and on localhost')
}
