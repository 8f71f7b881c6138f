// The stored format, which docs/formats.md describes.
import { concat } from '../browser/concat.ts'
import type { Bytes } from './bytes.ts'
import { KEY_BYTES } from './keys.ts'
import type { RoomKey } from './room-key.ts'

const VERSION = 1
const ROOT = new RegExp(`^e2ee:${VERSION}:([01]):([\\w-]{12}):\\d+$`)

const SNAPSHOT = 1
const DEFLATED = 2

/** Deflating a keystroke takes longer than encrypting it, and saves nothing. */
const DEFLATE_FROM = 256

/** What a root's name tells of its items, also to a client without their key. */
export interface Label {
  keyId: string
  /** Whether this key has replaced another in the room. */
  isRotated: boolean
}

export function rootName({ keyId, isRotated }: Label, writer: number): string {
  return `e2ee:${VERSION}:${Number(isRotated)}:${keyId}:${writer}`
}

export function labelOf(root: string): Label | undefined {
  const [, rotated, keyId] = ROOT.exec(root) ?? []
  return keyId ? { keyId, isRotated: rotated === '1' } : undefined
}

export function isNewerFormat(root: string): boolean {
  return Number(/^e2ee:(\d+):/.exec(root)?.[1]) > VERSION
}

export type Payload =
  /** A V1 update. */
  | { isSnapshot: false; update: Uint8Array }
  /** The whole document as a V2 update, and the room secrets of the keys that the item's own has replaced. */
  | { isSnapshot: true; update: Uint8Array; oldSecrets: Bytes[] }

export async function encryptItem(payload: Payload, key: RoomKey): Promise<Bytes> {
  const keys = payload.isSnapshot ? [uint32(payload.oldSecrets.length), ...payload.oldSecrets] : []
  // The keys stay out of the compression, whose length would otherwise depend on them.
  const deflated =
    payload.update.length >= DEFLATE_FROM && (await pipe(payload.update, new CompressionStream('deflate')))
  const isDeflated = deflated && deflated.length < payload.update.length
  const flags = Uint8Array.of((payload.isSnapshot ? SNAPSHOT : 0) | (isDeflated ? DEFLATED : 0))
  return concat([flags, await key.items.encrypt(concat([...keys, isDeflated ? deflated : payload.update]), flags)])
}

/** Throws `Inauthentic` if the item is not what a holder of this key wrote for this room. */
export async function decryptItem(item: Bytes, key: RoomKey): Promise<Payload> {
  const body = await key.items.decrypt(item.subarray(1), item.subarray(0, 1))
  const inflate = async (bytes: Bytes): Promise<Bytes> =>
    item[0]! & DEFLATED ? pipe(bytes, new DecompressionStream('deflate')) : bytes
  if (!(item[0]! & SNAPSHOT)) return { isSnapshot: false, update: await inflate(body) }

  const end = 4 + new DataView(body.buffer).getUint32(0) * KEY_BYTES
  if (end > body.length) throw new RangeError('A snapshot ends within its keys')
  const oldSecrets: Bytes[] = []
  for (let start = 4; start < end; start += KEY_BYTES) oldSecrets.push(body.slice(start, start + KEY_BYTES))
  return { isSnapshot: true, update: await inflate(body.subarray(end)), oldSecrets }
}

function uint32(value: number): Bytes {
  const bytes = new Uint8Array(4)
  new DataView(bytes.buffer).setUint32(0, value)
  return bytes
}

async function pipe(bytes: Uint8Array, through: CompressionStream | DecompressionStream): Promise<Bytes> {
  const output = new Blob([bytes as Bytes]).stream().pipeThrough(through)
  return new Uint8Array(await new Response(output).arrayBuffer())
}
