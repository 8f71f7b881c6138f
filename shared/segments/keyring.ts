import { createCipheriv, createDecipheriv, createHash, randomBytes, type Cipher, type Decipher } from 'node:crypto'
import { ownTurn } from '../async/turns.ts'
import { free } from '../bytes/free.ts'
import { YrelayError } from '../errors.ts'

const CIPHER = 'aes-256-gcm'
const [KEY_BYTES, NONCE_BYTES, TAG_BYTES] = [32, 12, 16]
const SLICE = 1024 * 1024

/** Gives nothing unless the text is 32 bytes in base64 or hex. */
export function parseStorageKey(text: string): Buffer | undefined {
  if (/^[0-9a-f]{64}$/i.test(text)) return Buffer.from(text, 'hex')
  return /^[\w+/-]{43}=?$/.test(text) ? Buffer.from(text, 'base64') : undefined
}

export function newStorageKey(): string {
  return randomBytes(KEY_BYTES).toString('base64')
}

/** The keys that encrypt what is stored. The first writes; all of them read. */
export class Keyring {
  readonly #keys = new Map<string, Buffer>()

  constructor(texts: readonly string[]) {
    for (const text of texts) {
      const key = parseStorageKey(text)
      if (!key) throw new YrelayError('invalid-setting', 'A storage key must be 32 bytes, in base64 or hex')
      this.#keys.set(createHash('sha256').update(key).digest('hex').slice(0, 12), key)
    }
  }

  /** Empty if nothing is to be encrypted. */
  get writingId(): string {
    return this.#keys.keys().next().value ?? ''
  }

  /** `context` is not hidden, but the result opens only with the same. Gives the nonce, the ciphertext and the tag. */
  async encrypt(plain: Uint8Array, context: Uint8Array): Promise<Uint8Array[]> {
    const nonce = randomBytes(NONCE_BYTES)
    const cipher = createCipheriv(CIPHER, this.#key(this.writingId), nonce).setAAD(context)
    return [nonce, ...(await passThrough(cipher, plain)), cipher.getAuthTag()]
  }

  async decrypt(id: string, sealed: Uint8Array, context: Uint8Array): Promise<Uint8Array> {
    const decipher = createDecipheriv(CIPHER, this.#key(id), sealed.subarray(0, NONCE_BYTES), {
      authTagLength: TAG_BYTES,
    })
    try {
      decipher.setAAD(context).setAuthTag(sealed.subarray(-TAG_BYTES))
      const slices = await passThrough(decipher, sealed.subarray(NONCE_BYTES, -TAG_BYTES))
      const plain = Buffer.concat(slices)
      free(slices)
      return plain
    } catch (cause) {
      throw new Error('it was changed, or moved to another key, after it was encrypted', { cause })
    }
  }

  #key(id: string): Buffer {
    const key = this.#keys.get(id)
    if (key) return key
    const have = this.#keys.size === 0 ? 'is not set' : `has only ${[...this.#keys.keys()].join(', ')}`
    throw new Error(`it is encrypted with the key ${id}, and STORAGE_KEYS ${have}`)
  }
}

async function passThrough(cipher: Pick<Cipher | Decipher, 'update' | 'final'>, input: Uint8Array): Promise<Buffer[]> {
  const output: Buffer[] = []
  for (let start = 0; start < input.length; start += SLICE) {
    if (start > 0) await ownTurn()
    output.push(cipher.update(input.subarray(start, start + SLICE)))
  }
  return [...output, cipher.final()]
}
