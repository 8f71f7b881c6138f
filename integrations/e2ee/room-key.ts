import { concat } from '../browser/concat.ts'
import { toBase64Url, utf8, type Bytes } from './bytes.ts'
import { KEY_BYTES, subtle } from './keys.ts'

const ID_BITS = 72
const NONCE_BYTES = 12
const TAG_BYTES = 16

export class Inauthentic extends Error {}

/** AES-256-GCM with a random nonce. The `context` is authenticated and not included. */
export class Cipher {
  readonly #key: CryptoKey

  constructor(key: CryptoKey) {
    this.#key = key
  }

  async encrypt(plaintext: Bytes, context: Bytes): Promise<Bytes> {
    const iv = crypto.getRandomValues(new Uint8Array(NONCE_BYTES))
    const ciphertext = await subtle().encrypt({ name: 'AES-GCM', iv, additionalData: context }, this.#key, plaintext)
    return concat([iv, new Uint8Array(ciphertext)])
  }

  /** Throws `Inauthentic` for what this key did not encrypt. Any other failure is this machine's. */
  async decrypt(bytes: Bytes, context: Bytes): Promise<Bytes> {
    if (bytes.length < NONCE_BYTES + TAG_BYTES) throw new Inauthentic('It is too short')
    const method = { name: 'AES-GCM', iv: bytes.subarray(0, NONCE_BYTES), additionalData: context }
    try {
      return new Uint8Array(await subtle().decrypt(method, this.#key, bytes.subarray(NONCE_BYTES)))
    } catch (cause) {
      throw (cause as Error).name === 'OperationError' ? new Inauthentic('It fails its check', { cause }) : cause
    }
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

/** Snapshots hand on this and not the key itself, which may also open other rooms. */
export async function roomSecretOf(key: Bytes, room: string): Promise<Bytes> {
  return derive(key, room, 'room', 8 * KEY_BYTES)
}

export async function deriveRoomKey(secret: Bytes, room: string): Promise<RoomKey> {
  async function cipher(use: string): Promise<Cipher> {
    const bytes = await derive(secret, room, use, 8 * KEY_BYTES)
    return new Cipher(await subtle().importKey('raw', bytes, 'AES-GCM', false, ['encrypt', 'decrypt']))
  }
  const id = toBase64Url(await derive(secret, room, 'id', ID_BITS))
  return { id, secret, items: await cipher('items'), presence: await cipher('presence') }
}

async function derive(secret: Bytes, room: string, use: string, bits: number): Promise<Bytes> {
  const material = await subtle().importKey('raw', secret, 'HKDF', false, ['deriveBits'])
  const method = { name: 'HKDF', hash: 'SHA-256', salt: utf8(room), info: utf8(`yrelay e2ee 1 ${use}`) }
  return new Uint8Array(await subtle().deriveBits(method, material, bits))
}
