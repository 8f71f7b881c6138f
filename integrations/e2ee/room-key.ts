import { concat, toBase64Url, utf8, type Bytes } from './bytes.ts'
import { subtle } from './keys.ts'

const ID_BITS = 72
const NONCE_BYTES = 12

/** AES-256-GCM with a random nonce. The `context` is authenticated and not included. */
export class Cipher {
  readonly #key: CryptoKey

  constructor(key: CryptoKey) {
    this.#key = key
  }

  async encrypt(plaintext: Bytes, context: Bytes): Promise<Bytes> {
    const iv = crypto.getRandomValues(new Uint8Array(NONCE_BYTES))
    const ciphertext = await subtle().encrypt({ name: 'AES-GCM', iv, additionalData: context }, this.#key, plaintext)
    return concat(iv, new Uint8Array(ciphertext))
  }

  async decrypt(bytes: Bytes, context: Bytes): Promise<Bytes> {
    const method = { name: 'AES-GCM', iv: bytes.subarray(0, NONCE_BYTES), additionalData: context }
    return new Uint8Array(await subtle().decrypt(method, this.#key, bytes.subarray(NONCE_BYTES)))
  }
}

/** What a key gives in one room. Nothing of it fits another room, or shows that two rooms share a key. */
export interface RoomKey {
  /** Public. It tells a wrong key from a damaged item. */
  id: string
  secret: Bytes
  items: Cipher
  presence: Cipher
}

export async function deriveRoomKey(secret: Bytes, room: string): Promise<RoomKey> {
  const material = await subtle().importKey('raw', secret, 'HKDF', false, ['deriveBits', 'deriveKey'])
  const method = (use: string): HkdfParams => ({
    name: 'HKDF',
    hash: 'SHA-256',
    salt: utf8(room),
    info: utf8(`yrelay e2ee 1 ${use}`),
  })
  const aes = { name: 'AES-GCM', length: 256 }
  const cipher = async (use: string): Promise<Cipher> =>
    new Cipher(await subtle().deriveKey(method(use), material, aes, false, ['encrypt', 'decrypt']))
  const id = toBase64Url(new Uint8Array(await subtle().deriveBits(method('id'), material, ID_BITS)))
  return { id, secret, items: await cipher('items'), presence: await cipher('presence') }
}
