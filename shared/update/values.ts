import type { ByteReader } from '../bytes/reader.ts'

/** Yjs reads and writes values by recursion, so a deeper one could overflow the stack of every client. */
export const MAX_DEPTH = 200

/** Most formats have one of these values. Each has its length before it. */
const USUAL_JSON = ['null', 'true', '{}'].map((json) => [json.length, ...Buffer.from(json)])

const TOO_DEEP = `a value is nested more than ${MAX_DEPTH} deep`

export const Tag = {
  buffer: 0x74,
  array: 0x75,
  object: 0x76,
  string: 0x77,
  true: 0x78,
  false: 0x79,
  bigint: 0x7a,
  float64: 0x7b,
  float32: 0x7c,
  integer: 0x7d,
  null: 0x7e,
  undefined: 0x7f,
} as const

/** Checks and passes one value in lib0's `any` encoding. */
export function skipAny(reader: ByteReader, depth = 0): void {
  const tag = reader.byte()
  switch (tag) {
    case Tag.undefined:
    case Tag.null:
    case Tag.false:
    case Tag.true:
      return
    case Tag.integer:
      return skipInteger(reader)
    case Tag.float32:
      return reader.skip(4)
    case Tag.float64:
    case Tag.bigint:
      return reader.skip(8)
    case Tag.buffer:
      return reader.skip(reader.uint())
    case Tag.string:
      reader.skipString()
      return
    case Tag.array:
    case Tag.object:
      if (depth === MAX_DEPTH) reader.fail(TOO_DEEP)
      for (let left = reader.count(); left > 0; left--) {
        if (tag === Tag.object) reader.skipString()
        skipAny(reader, depth + 1)
      }
      return
    default:
      reader.fail(`unknown value type ${tag}`)
  }
}

export function skipSubdocumentOptions(reader: ByteReader): void {
  if (reader.byte() !== Tag.object) reader.fail('an object was expected')
  for (let left = reader.count(); left > 0; left--) {
    // Yjs would take it for the subdocument's ID, and if it is no string, write updates that cannot be read.
    if (reader.string() === 'guid') reader.fail("a subdocument's options hold an ID")
    skipAny(reader, 1)
  }
}

/** The first byte holds a continuation bit, the sign and six bits. The rest reads like an unsigned number. */
function skipInteger(reader: ByteReader): void {
  const continues = reader.byte() >= 0x80
  if (continues && reader.uint() > Number.MAX_SAFE_INTEGER / 0x40) reader.fail('a number is too large')
}

/** Checks and passes a string of JSON. */
export function skipJson(reader: ByteReader): void {
  const { bytes, offset } = reader
  const usual = USUAL_JSON.find((json) => json.every((byte, index) => bytes[offset + index] === byte))
  if (usual) reader.skip(usual.length)
  else checkJson(reader, reader.string())
}

export function checkJson(reader: ByteReader, text: string): void {
  // Before parsing, so that hostile nesting is not built first.
  if (text.length > MAX_DEPTH && nestsTooDeep(text)) reader.fail(TOO_DEEP)
  try {
    JSON.parse(text)
  } catch {
    reader.fail('a value is not JSON')
  }
}

function nestsTooDeep(json: string): boolean {
  let depth = 0
  let inString = false
  for (let index = 0; index < json.length && depth <= MAX_DEPTH; index++) {
    const character = json[index]
    if (character === '"') inString = !inString
    else if (inString) index += character === '\\' ? 1 : 0
    else if (character === '[' || character === '{') depth++
    else if (character === ']' || character === '}') depth--
  }
  return depth > MAX_DEPTH
}
