import type { ByteReader } from '../../bytes/reader.ts'
import type { ByteWriter } from '../../bytes/writer.ts'
import { YrelayError } from '../../errors.ts'
import { MAX_DEPTH, Tag } from '../../update/values.ts'

// Plain values in lib0's `any` encoding. They nest at most `MAX_DEPTH` deep, so recursion is safe.

const LARGEST_INTEGER = 2 ** 31 - 1
const number = new DataView(new ArrayBuffer(8))

/** For bytes that the scanner has taken. */
export function readAny(reader: ByteReader): unknown {
  const tag = reader.byte()
  switch (tag) {
    case Tag.string:
      return reader.string()
    case Tag.integer: {
      const first = reader.byte()
      const size = (first & 0x3f) + (first & 0x80 ? reader.uint() * 0x40 : 0)
      return first & 0x40 ? -size : size
    }
    case Tag.float32:
      return readNumber(reader, 4).getFloat32(0)
    case Tag.float64:
      return readNumber(reader, 8).getFloat64(0)
    case Tag.bigint:
      return readNumber(reader, 8).getBigInt64(0)
    case Tag.buffer:
      return reader.buffer()
    case Tag.array:
      return Array.from({ length: reader.uint() }, () => readAny(reader))
    case Tag.object:
      return Object.fromEntries(Array.from({ length: reader.uint() }, () => [reader.string(), readAny(reader)]))
    default:
      return tag === Tag.undefined ? undefined : tag === Tag.null ? null : tag === Tag.true
  }
}

export function writeAny(writer: ByteWriter, value: unknown, depth = 0): void {
  if (typeof value === 'string') writer.byte(Tag.string).string(value)
  else if (typeof value === 'number') writeNumber(writer, value)
  else if (typeof value === 'boolean') writer.byte(value ? Tag.true : Tag.false)
  else if (typeof value === 'bigint') writeFixed(writer, Tag.bigint, 8, () => number.setBigInt64(0, value))
  else if (value === null) writer.byte(Tag.null)
  else if (typeof value !== 'object') writer.byte(Tag.undefined)
  else if (value instanceof Uint8Array) writer.byte(Tag.buffer).buffer([value])
  else if (depth === MAX_DEPTH)
    throw new YrelayError('invalid-request', `A value is nested more than ${MAX_DEPTH} deep`)
  else if (Array.isArray(value)) {
    writer.byte(Tag.array).uint(value.length)
    for (const item of value) writeAny(writer, item, depth + 1)
  } else {
    const entries = Object.entries(value)
    writer.byte(Tag.object).uint(entries.length)
    for (const [key, item] of entries) writeAny(writer.string(key), item, depth + 1)
  }
}

function readNumber(reader: ByteReader, bytes: number): DataView {
  for (let index = 0; index < bytes; index++) number.setUint8(index, reader.byte())
  return number
}

function writeNumber(writer: ByteWriter, value: number): void {
  const size = Math.abs(value)
  if (Number.isInteger(value) && size <= LARGEST_INTEGER) {
    const isNegative = value < 0 || Object.is(value, -0)
    writer.byte(Tag.integer).byte((size > 0x3f ? 0x80 : 0) | (isNegative ? 0x40 : 0) | (size & 0x3f))
    if (size > 0x3f) writer.uint(size >>> 6)
  } else if (Math.fround(value) === value) writeFixed(writer, Tag.float32, 4, () => number.setFloat32(0, value))
  else writeFixed(writer, Tag.float64, 8, () => number.setFloat64(0, value))
}

function writeFixed(writer: ByteWriter, tag: number, bytes: number, fill: () => void): void {
  fill()
  writer.byte(tag)
  for (let index = 0; index < bytes; index++) writer.byte(number.getUint8(index))
}
