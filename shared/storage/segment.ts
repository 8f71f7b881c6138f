import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { scanInSlices, type Deletes, type Span, type Update } from '../update/index.ts'

// The layout is described in docs/formats.md.

export interface Segment {
  update: Update
  /** Encoded, since a join has no use for them. */
  credits: Uint8Array
}

/** Validates and indexes a V1 update. */
export async function encodeSegment(update: Uint8Array, credits: Uint8Array): Promise<Uint8Array> {
  const index = encodeIndex(await scanInSlices(update))
  return new ByteWriter().buffer([index]).buffer([credits]).range(update).toBytes()
}

/** The update is not scanned again: the envelope's checksum vouches for it and for its index. */
export function decodeSegment(body: Uint8Array): Segment {
  const reader = new ByteReader(body, 'segment')
  const [index, credits] = [reader.buffer(), reader.buffer()]
  return { update: decodeIndex(index, body.subarray(reader.offset)), credits }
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
