import { promisify } from 'node:util'
import { brotliCompress, brotliDecompress, constants, crc32 } from 'node:zlib'
import { ownTurn } from '../async/turns.ts'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter, join } from '../bytes/writer.ts'
import { scanInSlices, type Deletes, type Span, type Update } from '../update/index.ts'

// The layout is described in docs/formats.md.

const MAGIC = Buffer.from('YRSG')
const VERSION = 1
const CHECKSUM_BYTES = 4
const CHECKSUM_SLICE = 4 * 1024 * 1024

const Codec = { none: 0, brotli: 1 } as const
const NO_CIPHER = 0

/** Setting brotli up takes longer than the rest of a small save. */
const WORTH_COMPRESSING = 4096
const BROTLI_QUALITY = 4

/** Validates and indexes a V1 update, and packs both for the store. */
export async function encodeSegment(update: Uint8Array): Promise<Uint8Array> {
  const index = encodeIndex(await scanInSlices(update))
  const body = new ByteWriter().buffer([index]).range(update).toBytes()
  const codec = body.length < WORTH_COMPRESSING ? Codec.none : Codec.brotli
  const keyId = ''

  const header = new ByteWriter().range(MAGIC).byte(VERSION).byte(codec).byte(NO_CIPHER).string(keyId).uint(body.length)
  const content = header.range(codec === Codec.brotli ? await compress(body) : body).toChunks()
  const checksum = Buffer.alloc(CHECKSUM_BYTES)
  checksum.writeUInt32BE(await checksumOf(...content))
  return join([...content, checksum])
}

/** The update is not scanned again: the checksum vouches for it and for its index. */
export async function decodeSegment(segment: Uint8Array): Promise<Update> {
  if (!MAGIC.equals(segment.subarray(0, MAGIC.length))) throw new Error('it is not a yrelay segment')
  const content = segment.subarray(0, -CHECKSUM_BYTES)
  const header = new ByteReader(content, 'segment', MAGIC.length)
  const version = header.byte()
  if (version !== VERSION) throw new Error(`its format, version ${version}, needs a newer yrelay`)
  const checksum = Buffer.from(segment.subarray(-CHECKSUM_BYTES)).readUInt32BE()
  if (checksum !== (await checksumOf(content))) throw new Error('it is damaged: its checksum does not match')

  const codec = header.byte()
  const cipher = header.byte()
  const keyId = header.string()
  const length = header.uint()
  if (cipher !== NO_CIPHER) throw new Error(`it is encrypted, with key "${keyId}", which needs a newer yrelay`)
  if (codec > Codec.brotli) throw new Error(`its compression, codec ${codec}, needs a newer yrelay`)

  const stored = content.subarray(header.offset)
  // The copy keeps a small segment in the cache from holding on to a network buffer.
  const body = new ByteReader(codec === Codec.brotli ? await expand(stored, length) : new Uint8Array(stored), 'segment')
  const index = body.buffer()
  return decodeIndex(index, body.bytes.subarray(body.offset))
}

function encodeIndex({ spans, deletes }: Update): Uint8Array {
  const writer = new ByteWriter().uint(spans.length)
  for (const { client, start, end, clock, endClock, structs } of spans) {
    for (const field of [client, start, end, clock, endClock, structs]) writer.uint(field)
  }
  writer.uint(deletes.length)
  for (const { client, start, end } of deletes) writer.uint(client).uint(start).uint(end)
  return writer.toBytes()
}

function decodeIndex(index: Uint8Array, bytes: Uint8Array): Update {
  const reader = new ByteReader(index, 'segment index')
  const spans = Array.from({ length: reader.count() }, (): Span => {
    const [client, start, end] = [reader.uint(), reader.uint(), reader.uint()]
    return { bytes, start, end, client, clock: reader.uint(), endClock: reader.uint(), structs: reader.uint() }
  })
  const deletes = Array.from({ length: reader.count() }, (): Deletes => {
    const [client, start, end] = [reader.uint(), reader.uint(), reader.uint()]
    return { bytes, start, end, client }
  })
  reader.expectEnd()
  return { spans, deletes }
}

function compress(body: Uint8Array): Promise<Uint8Array> {
  const params = { [constants.BROTLI_PARAM_QUALITY]: BROTLI_QUALITY, [constants.BROTLI_PARAM_SIZE_HINT]: body.length }
  return promisify(brotliCompress)(body, { params, chunkSize: Math.min(body.length, 1024 * 1024) })
}

function expand(stored: Uint8Array, length: number): Promise<Uint8Array> {
  // With one chunk that has a byte to spare, zlib makes one trip to its thread and no copy.
  return promisify(brotliDecompress)(stored, { chunkSize: length + 1, maxOutputLength: length })
}

async function checksumOf(...chunks: Uint8Array[]): Promise<number> {
  let checksum = 0
  for (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += CHECKSUM_SLICE) {
      if (start > 0) await ownTurn()
      checksum = crc32(chunk.subarray(start, start + CHECKSUM_SLICE), checksum)
    }
  }
  return checksum
}
