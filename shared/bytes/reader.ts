import { isAscii, isUtf8 } from 'node:buffer'
import { YrelayError } from '../errors.ts'

/** Below this, a loop in JavaScript beats a call into native code. */
const SHORT_STRING = 128
/** The same, against the two calls that check and decode a string. */
const SHORT_TEXT = 512

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true })

/** Reads lib0's encoding strictly: anything truncated, out of range or not UTF-8 throws `invalid-message`. */
export class ByteReader {
  readonly bytes: Uint8Array
  readonly #subject: string
  offset: number

  /** `subject` names the bytes in errors, as in "Invalid update". */
  constructor(bytes: Uint8Array, subject: string, offset = 0) {
    this.bytes = bytes
    this.#subject = subject
    this.offset = offset
  }

  get remaining(): number {
    return this.bytes.length - this.offset
  }

  fail(problem: string): never {
    throw new YrelayError('invalid-message', `Invalid ${this.#subject}: ${problem} (at byte ${this.offset})`)
  }

  byte(): number {
    const value = this.bytes[this.offset]
    if (value === undefined) this.fail('it ends too soon')
    this.offset++
    return value
  }

  /** Scanning is mostly this, so the five bytes that a client ID of Yjs 13 can take are read without a loop. */
  uint(): number {
    const { bytes } = this
    let { offset } = this
    if (offset + 5 > bytes.length) return this.#anyUint()
    let byte = bytes[offset++]!
    let value = byte & 0x7f
    if (byte >= 0x80) value |= ((byte = bytes[offset++]!) & 0x7f) << 7
    if (byte >= 0x80) value |= ((byte = bytes[offset++]!) & 0x7f) << 14
    if (byte >= 0x80) value |= ((byte = bytes[offset++]!) & 0x7f) << 21
    if (byte >= 0x80) value += (byte = bytes[offset++]!) * 2 ** 28
    if (byte >= 0x80) return this.#anyUint()
    this.offset = offset
    return value
  }

  /** A number of things that each take at least a byte, so that a made-up count fails at once. */
  count(): number {
    const count = this.uint()
    if (count > this.remaining) this.fail('it ends too soon')
    return count
  }

  skip(length: number): void {
    if (length > this.remaining) this.fail('it ends too soon')
    this.offset += length
  }

  /** A length, then that many bytes. The result is a view, not a copy. */
  buffer(): Uint8Array {
    const length = this.count()
    return this.bytes.subarray(this.offset, (this.offset += length))
  }

  string(): string {
    const length = this.count()
    const start = this.offset
    this.offset += length
    if (length === 0) return ''
    if (
      length <= SHORT_TEXT &&
      this.bytes instanceof Buffer &&
      countCommonUnits(this.bytes, start, this.offset) === length
    ) {
      return this.bytes.toString('latin1', start, this.offset)
    }
    const bytes = this.bytes.subarray(start, this.offset)
    if (!isUtf8(bytes)) this.fail('a string is not UTF-8')
    return utf8.decode(bytes)
  }

  /** Checks a string without decoding it, and returns its length in UTF-16 units, which is what Yjs counts. */
  skipString(): number {
    const length = this.count()
    const start = this.offset
    this.offset += length
    const units = length <= SHORT_STRING ? countCommonUnits(this.bytes, start, this.offset) : undefined
    if (units !== undefined) return units
    const text = this.bytes.subarray(start, this.offset)
    if (isAscii(text)) return length
    if (!isUtf8(text)) this.fail('a string is not UTF-8')
    return utf16Length(text)
  }

  expectEnd(): void {
    if (this.remaining > 0) this.fail('there are bytes after its end')
  }

  /** Multiplies instead of shifting, because IDs and clocks go up to 2^53 - 1. */
  #anyUint(): number {
    let byte = this.byte()
    let value = byte & 0x7f
    for (let scale = 0x80; byte >= 0x80; scale *= 0x80) {
      byte = this.byte()
      value += (byte & 0x7f) * scale
      if (value > Number.MAX_SAFE_INTEGER || scale > Number.MAX_SAFE_INTEGER) this.fail('a number is too large')
    }
    return value
  }
}

/** Gives nothing unless all is valid UTF-8 of the ranges that have no special cases, as most writing is. */
function countCommonUnits(bytes: Uint8Array, offset: number, end: number): number | undefined {
  let units = 0
  for (; offset < end; units++) {
    const first = bytes[offset++]!
    if (first < 0x80) continue
    if (first < 0xc2 || first === 0xe0 || first === 0xed || first >= 0xf0) return undefined
    if ((bytes[offset++]! & 0xc0) !== 0x80 || (first > 0xe0 && (bytes[offset++]! & 0xc0) !== 0x80)) return undefined
  }
  return offset === end ? units : undefined
}

function utf16Length(text: Uint8Array): number {
  let units = 0
  for (let offset = 0; offset < text.length; offset++) {
    const byte = text[offset]!
    const continuesCharacter = (byte & 0xc0) === 0x80
    if (!continuesCharacter) units += byte >= 0xf0 ? 2 : 1
  }
  return units
}
