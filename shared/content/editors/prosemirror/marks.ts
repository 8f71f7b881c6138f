import { createHash } from 'node:crypto'
import { ByteWriter } from '../../../bytes/writer.ts'
import { writeAny } from '../../tree/any.ts'
import type { Formats } from '../../node.ts'
import { isObject, type JsonObject } from '../../plain/json.ts'
import type { Schema } from './schema.ts'

export interface Mark {
  type: string
  attrs?: JsonObject | undefined
}

/** A mark that may overlap itself, as a comment does, is stored under its name and a hash. */
const HASH = /--[A-Za-z0-9+/=]{8}$/
const HASH_BYTES = 6

export function markName(key: string): string {
  return key.replace(HASH, '')
}

/** The key that the bindings would give it, so that they have nothing to rewrite. */
export function overlappingKey(type: string, attrs: JsonObject): string {
  const writer = new ByteWriter()
  writeAny(writer, Object.keys(attrs).length > 0 ? { type, attrs } : { type })
  const hash = Buffer.alloc(HASH_BYTES)
  createHash('sha256')
    .update(writer.toBytes())
    .digest()
    .forEach((byte, index) => (hash[index % HASH_BYTES]! ^= byte))
  return `${type}--${hash.toString('base64')}`
}

/** In the schema's order, with custom marks last. */
export function marksOf(schema: Schema, formats: Formats): Mark[] {
  const marks = Object.entries(formats).map(([key, value]): Mark => {
    const type = markName(key)
    const attrs = { ...schema.marks.get(type), ...(isObject(value) ? value : {}) }
    return Object.keys(attrs).length > 0 ? { type, attrs } : { type }
  })
  if (marks.length < 2) return marks
  const order = [...schema.marks.keys()]
  const rank = ({ type }: Mark): number => (order.includes(type) ? order.indexOf(type) : order.length)
  return marks.sort((a, b) => rank(a) - rank(b))
}
