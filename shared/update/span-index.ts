import { isStepDone, type Steps } from '../async/slices.ts'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import type { Deletes, Span, Update } from './update.ts'

// What `scan` found in one update's bytes, to be stored with them. The layout is described in docs/formats.md.

export function encodeIndex({ spans, deletes }: Update): Uint8Array {
  const writer = new ByteWriter().uint(spans.length)
  for (const { client, start, end, clock, endClock, structs } of spans) {
    for (const field of [client, start, end, clock, endClock, structs]) writer.uint(field)
  }
  writer.uint(deletes.length)
  for (const { client, start, end } of deletes) writer.uint(client).uint(start).uint(end)
  return writer.toBytes()
}

export function* decodeIndex(index: Uint8Array, bytes: Uint8Array): Steps<Update> {
  const reader = new ByteReader(index, 'segment index')
  const spans: Span[] = []
  for (let left = reader.count(); left > 0; left--) {
    const [client, start, end] = [reader.uint(), reader.uint(), reader.uint()]
    spans.push({ bytes, start, end, client, clock: reader.uint(), endClock: reader.uint(), structs: reader.uint() })
    if (isStepDone()) yield
  }
  const deletes: Deletes[] = []
  for (let left = reader.count(); left > 0; left--) {
    const [client, start, end] = [reader.uint(), reader.uint(), reader.uint()]
    deletes.push({ bytes, start, end, client })
    if (isStepDone()) yield
  }
  reader.expectEnd()
  return { spans, deletes }
}
