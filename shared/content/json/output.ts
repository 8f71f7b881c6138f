import type { ByteReader } from '../../bytes/reader.ts'
import { YrelayError } from '../../errors.ts'
import { Tag } from '../../update/values.ts'
import { readAny } from '../tree/any.ts'
import { NeedsMoreMemory } from '../tree/memory.ts'

const [QUOTE, COMMA, BACKSLASH, OPEN_ARRAY, OPEN_OBJECT] = [0x22, 0x2c, 0x5c, 0x5b, 0x7b]
const ESCAPES = Array.from({ length: BACKSLASH + 1 }, (_, byte) =>
  JSON.stringify(String.fromCharCode(byte)).slice(1, -1),
)
/** JavaScript could not parse more, since that is about its longest string. */
const MOST_BYTES = 500 * 1024 * 1024
const WORTH_COPYING = 1024 * 1024

/** Writes JSON as UTF-8, exactly as `JSON.stringify` would, but straight from an update's bytes. */
export class JsonOutput {
  /** Only the pages that are written to take memory. */
  readonly #bytes: Buffer
  /** Set it back to drop what was written since. */
  length = 0

  constructor(mostBytes: number) {
    this.#bytes = Buffer.allocUnsafeSlow(Math.min(mostBytes, MOST_BYTES))
  }

  /** Punctuation and other short ASCII. */
  raw(text: string): void {
    const bytes = this.#bytes
    let { length } = this
    for (let index = 0; index < text.length; index++) bytes[length++] = text.charCodeAt(index)
    this.length = length
  }

  /** Text that is JSON already. */
  json(text: string): void {
    this.#checkRoom(text.length * 3 + this.length > this.#bytes.length ? Buffer.byteLength(text) : 0)
    this.length += this.#bytes.write(text, this.length)
  }

  /** A comma, unless an array or an object has just been opened. */
  separate(): void {
    const last = this.#bytes[this.length - 1]
    if (last !== OPEN_ARRAY && last !== OPEN_OBJECT) this.#bytes[this.length++] = COMMA
  }

  /** Bytes become base64, a bigint a string, and `undefined` null. */
  value(value: unknown): void {
    this.json(JSON.stringify(value ?? null, asJsonValue))
  }

  /** Passes a string in lib0's encoding. */
  string(reader: ByteReader): void {
    const length = reader.uint()
    this.#bytes[this.length++] = QUOTE
    this.characters(reader.bytes, reader.offset, (reader.offset += length))
    this.#bytes[this.length++] = QUOTE
  }

  /** UTF-8, as a part of a string. */
  characters(source: Uint8Array, start: number, end: number): void {
    const bytes = this.#bytes
    let { length } = this
    for (let offset = start; offset < end; offset++) {
      const byte = source[offset]!
      if (byte >= 0x20 && byte !== QUOTE && byte !== BACKSLASH) {
        bytes[length++] = byte
      } else {
        const escape = ESCAPES[byte]!
        for (let index = 0; index < escape.length; index++) bytes[length++] = escape.charCodeAt(index)
      }
    }
    this.length = length
  }

  /** Passes a value in lib0's `any` encoding. */
  any(reader: ByteReader): void {
    const start = reader.offset
    const { length } = this
    if (this.#copyAny(reader)) return
    reader.offset = start
    this.length = length
    this.value(readAny(reader))
  }

  toBytes(): Uint8Array {
    this.#checkRoom(0)
    const bytes = this.#bytes.subarray(0, this.length)
    return bytes.length < WORTH_COPYING ? new Uint8Array(bytes) : bytes
  }

  /** Gives up at a key that may be a number, since JavaScript puts those first. */
  #copyAny(reader: ByteReader): boolean {
    const tag = reader.byte()
    if (tag === Tag.string) {
      this.string(reader)
    } else if (tag === Tag.array || tag === Tag.object) {
      this.raw(tag === Tag.array ? '[' : '{')
      for (let left = reader.uint(); left > 0; left--) {
        this.separate()
        if (tag === Tag.object) {
          if (mayBeIndex(reader)) return false
          this.string(reader)
          this.raw(':')
        }
        if (!this.#copyAny(reader)) return false
      }
      this.raw(tag === Tag.array ? ']' : '}')
    } else {
      reader.offset--
      const value = readAny(reader) ?? null
      if (typeof value === 'number') this.raw(Number.isFinite(value) ? String(value) : 'null')
      else if (value === null || typeof value === 'boolean') this.raw(String(value))
      else this.value(value)
    }
    return true
  }

  /** Single bytes past the end are counted and dropped, so this need not be asked for each. */
  #checkRoom(bytes: number): void {
    if (this.length + bytes <= this.#bytes.length) return
    if (this.#bytes.length < MOST_BYTES) throw new NeedsMoreMemory()
    throw new YrelayError('too-large', `The JSON would be over ${MOST_BYTES} bytes`)
  }
}

/** Whether the string that the reader stands at is short and begins with a digit. */
export function mayBeIndex({ bytes, offset }: ByteReader): boolean {
  return bytes[offset]! > 0 && bytes[offset]! <= 10 && bytes[offset + 1]! >= 0x30 && bytes[offset + 1]! <= 0x39
}

/** In the order of a JavaScript object with these keys. */
export function inObjectOrder<T>(entries: (readonly [string, T])[]): T[] {
  return Object.values(Object.fromEntries(entries))
}

function asJsonValue(this: Record<string, unknown>, key: string, value: unknown): unknown {
  // A Buffer has turned itself into an object by now.
  const original = this[key]
  if (original instanceof Uint8Array)
    return Buffer.from(original.buffer, original.byteOffset, original.length).toString('base64')
  return typeof value === 'bigint' ? String(value) : (value ?? null)
}
