import type { ByteReader } from '../../bytes/reader.ts'
import type { ByteWriter } from '../../bytes/writer.ts'
import { Kind } from '../../update/struct.ts'
import { readAny, writeAny } from './any.ts'

export type { Id } from '../../update/id.ts'

/** Clocks that a restore or a rollback inserted, and those of the same length whose content they repeat. */
export interface Copy {
  client: number
  clock: number
  length: number
  fromClient: number
  fromClock: number
}

/** Yjs 13's classes, by their numbers in an update. Yjs 14 writes a named node as `element`, and any other as `fragment`. */
export const TYPE_KINDS = ['array', 'map', 'text', 'element', 'fragment', 'hook', 'xml-text'] as const
export type TypeKind = (typeof TYPE_KINDS)[number]

/** What an item holds. Text counts in UTF-16 units and values one each. All else has the length 1. */
export type Content =
  | { kind: 'text'; text: string }
  | { kind: 'values'; values: unknown[] }
  | { kind: 'bytes'; bytes: Uint8Array }
  | { kind: 'embed'; value: unknown }
  /** It holds from here to the next one with that key. The value `null` ends it. */
  | { kind: 'format'; key: string; value: unknown }
  | { kind: 'subdocument'; guid: string; options: unknown }
  /** Only an element and a hook have a name. */
  | { kind: 'type'; type: TypeKind; name?: string }

export function lengthOf(content: Content): number {
  return content.kind === 'text' ? content.text.length : content.kind === 'values' ? content.values.length : 1
}

export function sliceContent(content: Content, from: number, to: number): Content {
  if (content.kind === 'text') return { kind: 'text', text: content.text.slice(from, to) }
  return content.kind === 'values' ? { kind: 'values', values: content.values.slice(from, to) } : content
}

export const STRUCT_KINDS = {
  text: Kind.string,
  values: Kind.any,
  bytes: Kind.binary,
  embed: Kind.embed,
  format: Kind.format,
  subdocument: Kind.subdocument,
  type: Kind.type,
} as const

/** For all but text. The reader stands at the content or, for values, at the first of them. */
export function readContent(reader: ByteReader, kind: number, length: number): Content {
  switch (kind) {
    case Kind.any:
    case Kind.json: {
      const values: unknown[] = []
      while (values.length < length) values.push(kind === Kind.any ? readAny(reader) : readJson(reader))
      return { kind: 'values', values }
    }
    case Kind.binary:
      return { kind: 'bytes', bytes: reader.buffer() }
    case Kind.embed:
      return { kind: 'embed', value: readJson(reader) }
    case Kind.format:
      return { kind: 'format', key: reader.string(), value: readJson(reader) }
    case Kind.subdocument:
      return { kind: 'subdocument', guid: reader.string(), options: readAny(reader) }
    default: {
      const type = TYPE_KINDS[reader.uint()]!
      return hasName(type) ? { kind: 'type', type, name: reader.string() } : { kind: 'type', type }
    }
  }
}

export function writeContent(writer: ByteWriter, content: Content): void {
  switch (content.kind) {
    case 'text':
      return void writer.string(content.text)
    case 'values':
      writer.uint(content.values.length)
      return content.values.forEach((value) => writeAny(writer, value))
    case 'bytes':
      return void writer.buffer([content.bytes])
    case 'embed':
      return void writer.string(JSON.stringify(content.value ?? null))
    case 'format':
      return void writer.string(content.key).string(JSON.stringify(content.value ?? null))
    case 'subdocument':
      return writeAny(writer.string(content.guid), content.options)
    case 'type':
      writer.uint(TYPE_KINDS.indexOf(content.type))
      if (hasName(content.type)) writer.string(content.name ?? '')
  }
}

export function hasName(kind: string): boolean {
  return kind === 'element' || kind === 'hook'
}

function readJson(reader: ByteReader): unknown {
  const text = reader.string()
  return text === 'undefined' ? undefined : JSON.parse(text)
}
