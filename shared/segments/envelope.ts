import { promisify } from 'node:util'
import { brotliCompress, brotliDecompress, constants, crc32 } from 'node:zlib'
import { ownTurn } from '../async/turns.ts'
import { free } from '../bytes/free.ts'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter, join, type Chunks } from '../bytes/writer.ts'
import type { Keyring } from './keyring.ts'

// What wraps everything in the store but its marks. The layout is described in docs/formats.md.

const MAGIC = Buffer.from('YRSG')
const VERSION = 1
const CHECKSUM_BYTES = 4
const CHECKSUM_SLICE = 2 * 1024 * 1024

const Codec = { none: 0, brotli: 1 } as const
const Cipher = { none: 0, aes256Gcm: 1 } as const

/** Setting brotli up takes longer than the rest of a small save. */
const WORTH_COMPRESSING = 4096
const BROTLI_QUALITY = 4
/** Above this, quality 2 takes a third of the time, for a result that is about as small. */
const LARGE_BODY = { bytes: 1024 * 1024, quality: 2 }
/** What is written seldom and kept for long is worth far more time, for a tenth less space. */
const SMALL_ARCHIVE = { bytes: 128 * 1024, quality: 10 }

/** Compresses, encrypts if there is a key, and adds a checksum. `key` is where it will be stored. */
export async function seal(
  body: Uint8Array,
  key: string,
  keyring: Keyring,
  { isArchive = false } = {},
): Promise<Uint8Array> {
  const codec = body.length < WORTH_COMPRESSING ? Codec.none : Codec.brotli
  const { writingId } = keyring
  const cipher = writingId ? Cipher.aes256Gcm : Cipher.none
  const header = new ByteWriter()
    .range(MAGIC)
    .byte(VERSION)
    .byte(codec)
    .byte(cipher)
    .string(writingId)
    .uint(body.length)
    .toBytes()

  const packed = codec === Codec.brotli ? await compress(body, isArchive) : body
  const content = [header, ...(writingId ? await keyring.encrypt(packed, contextOf(header, key)) : [packed])]
  const checksum = Buffer.alloc(CHECKSUM_BYTES)
  checksum.writeUInt32BE(await checksumOf(content))
  const sealed = join([...content, checksum])
  free([packed, ...content].filter((part) => part !== body))
  return sealed
}

/** `keyId` is empty for what was not encrypted. */
export async function unseal(
  sealed: Uint8Array,
  key: string,
  keyring: Keyring,
  maxBytes: number,
): Promise<{ body: Uint8Array; keyId: string }> {
  if (!MAGIC.equals(sealed.subarray(0, MAGIC.length))) throw new Error('it was not written by yrelay')
  const content = sealed.subarray(0, -CHECKSUM_BYTES)
  const reader = new ByteReader(content, 'header', MAGIC.length)
  const version = reader.byte()
  if (version !== VERSION) throw new Error(`its format, version ${version}, needs a newer yrelay`)
  const checksum = Buffer.from(sealed.subarray(-CHECKSUM_BYTES)).readUInt32BE()
  if (checksum !== (await checksumOf([content]))) throw new Error('it is damaged: its checksum does not match')

  const [codec, cipher, keyId, length] = [reader.byte(), reader.byte(), reader.string(), reader.uint()]
  if (codec > Codec.brotli || cipher > Cipher.aes256Gcm) throw new Error('its codec or cipher needs a newer yrelay')
  if (length > maxBytes) throw new Error(`it would expand to ${length} bytes, far past MAX_DOCUMENT_BYTES`)

  const [header, stored] = [content.subarray(0, reader.offset), content.subarray(reader.offset)]
  const packed = cipher === Cipher.none ? stored : await keyring.decrypt(keyId, stored, contextOf(header, key))
  // The copy keeps something small in the cache from holding on to a network buffer.
  const body = codec === Codec.brotli ? await expand(packed, length) : new Uint8Array(packed)
  if (packed !== stored) free([packed])
  return { body, keyId }
}

/** With the key in it, one document's blob cannot be passed off as another's. */
function contextOf(header: Uint8Array, key: string): Uint8Array {
  return Buffer.concat([header, Buffer.from(key)])
}

function compress(body: Uint8Array, isArchive: boolean): Promise<Uint8Array> {
  const usual = body.length > LARGE_BODY.bytes ? LARGE_BODY.quality : BROTLI_QUALITY
  const quality = isArchive && body.length <= SMALL_ARCHIVE.bytes ? SMALL_ARCHIVE.quality : usual
  const params = { [constants.BROTLI_PARAM_QUALITY]: quality, [constants.BROTLI_PARAM_SIZE_HINT]: body.length }
  return promisify(brotliCompress)(body, { params, chunkSize: Math.min(body.length, 1024 * 1024) })
}

function expand(packed: Uint8Array, length: number): Promise<Uint8Array> {
  // With one chunk that has a byte to spare, zlib makes one trip to its thread and no copy.
  return promisify(brotliDecompress)(packed, { chunkSize: length + 1, maxOutputLength: length })
}

async function checksumOf(chunks: Chunks): Promise<number> {
  let checksum = 0
  for (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += CHECKSUM_SLICE) {
      if (start > 0) await ownTurn()
      checksum = crc32(chunk.subarray(start, start + CHECKSUM_SLICE), checksum)
    }
  }
  return checksum
}
