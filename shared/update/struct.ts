import type { ByteReader } from '../bytes/reader.ts'
import { checkJson, skipAny, skipJson, skipSubdocumentOptions } from './values.ts'

/** The low five bits of a struct's first byte. */
export const Kind = {
  collected: 0,
  deleted: 1,
  json: 2,
  binary: 3,
  string: 4,
  embed: 5,
  format: 6,
  type: 7,
  any: 8,
  subdocument: 9,
  gap: 10,
} as const

export const KIND_BITS = 0x1f
export const HAS_KEY = 0x20
export const HAS_RIGHT_ORIGIN = 0x40
export const HAS_ORIGIN = 0x80

/** Half of a surrogate pair becomes U+FFFD, as it does in Yjs. */
export const HALF_A_PAIR = Buffer.from('\ufffd')

const XML_ELEMENT = 3
const XML_HOOK = 5
const LAST_TYPE = 6

/** Checks and passes the struct with this ID, and returns how far it advances the clock. */
export function skipStruct(reader: ByteReader, client: number, clock: number): number {
  const info = reader.byte()
  skipPlacement(reader, info, client, clock)
  const length = skipContent(reader, info & KIND_BITS)
  // Yjs decodes an empty struct without complaint, and then stops sending edits or cannot load what it saved.
  if (length === 0) reader.fail('a struct is empty')
  if (clock + length > Number.MAX_SAFE_INTEGER) reader.fail('a clock is too large')
  return length
}

/** Passes what says where a struct goes: its neighbours or, if it has none, its parent. */
export function skipPlacement(reader: ByteReader, info: number, client: number, clock: number): void {
  const kind = info & KIND_BITS
  if (kind > Kind.gap) reader.fail(`unknown kind of struct ${kind}`)
  if (kind === Kind.collected || kind === Kind.gap) {
    if (info !== kind) reader.fail('a struct without content has a place')
    return
  }
  if (info & HAS_ORIGIN) skipReference(reader, client, clock)
  if (info & HAS_RIGHT_ORIGIN) skipReference(reader, client, clock)
  if (info & (HAS_ORIGIN | HAS_RIGHT_ORIGIN)) return

  const parentIsRoot = reader.uint()
  if (parentIsRoot === 1) reader.skipString()
  else if (parentIsRoot === 0) skipReference(reader, client, clock)
  else reader.fail('unknown kind of parent')
  if (info & HAS_KEY) reader.skipString()
}

function skipReference(reader: ByteReader, client: number, clock: number): void {
  const isOwn = reader.uint() === client
  // Yjs waits for other clients' structs, but throws halfway through an update when one of the author's own is missing.
  if (reader.uint() >= clock && isOwn) reader.fail('a struct refers to its own future')
}

function skipContent(reader: ByteReader, kind: number): number {
  switch (kind) {
    case Kind.string:
      return reader.skipString()
    case Kind.json:
    case Kind.any: {
      const count = reader.count()
      skipValues(reader, kind, count)
      return count
    }
    case Kind.binary:
      reader.skip(reader.uint())
      return 1
    case Kind.embed:
      skipJson(reader)
      return 1
    case Kind.format:
      reader.skipString()
      skipJson(reader)
      return 1
    case Kind.type: {
      const type = reader.uint()
      if (type > LAST_TYPE) reader.fail(`unknown shared type ${type}`)
      if (type === XML_ELEMENT || type === XML_HOOK) reader.skipString()
      return 1
    }
    case Kind.subdocument:
      reader.skipString()
      skipSubdocumentOptions(reader)
      return 1
    default:
      // Collected, deleted and gap are only a length.
      return reader.uint()
  }
}

export function skipValues(reader: ByteReader, kind: typeof Kind.json | typeof Kind.any, count: number): void {
  for (; count > 0; count--) {
    if (kind === Kind.any) {
      skipAny(reader)
    } else {
      const text = reader.string()
      if (text !== 'undefined') checkJson(reader, text)
    }
  }
}

/** Passes this many UTF-16 units of valid UTF-8, or one more to finish a surrogate pair, and returns how many. */
export function skipCharacters(reader: ByteReader, units: number): number {
  let passed = 0
  while (passed < units) {
    const first = reader.byte()
    reader.offset += first >= 0xf0 ? 3 : first >= 0xe0 ? 2 : first >= 0xc0 ? 1 : 0
    passed += first >= 0xf0 ? 2 : 1
  }
  return passed
}

/** Whether content of this kind can be longer than one clock. */
export function isCuttable(kind: number): boolean {
  return kind === Kind.string || kind === Kind.any || kind === Kind.json
}
