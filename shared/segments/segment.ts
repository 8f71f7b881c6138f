import { inSlices, isStepDone, type Steps } from '../async/slices.ts'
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
export async function decodeSegment(body: Uint8Array): Promise<Segment> {
  const reader = new ByteReader(body, 'segment')
  const [index, credits] = [reader.buffer(), reader.buffer()]
  return { update: await inSlices(decodeIndex(index, body.subarray(reader.offset))), credits }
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

function* decodeIndex(index: Uint8Array, bytes: Uint8Array): Steps<Update> {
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
