import { inSlices } from '../async/slices.ts'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { decodeIndex, type Update } from '../update/index.ts'

// The layout is described in docs/formats.md.

export interface Segment {
  update: Update
  /** Encoded, since a client that joins has no use for them. */
  credits: Uint8Array
}

export function encodeSegment(update: Uint8Array, credits: Uint8Array, index: Uint8Array): Uint8Array {
  return new ByteWriter().buffer([index]).buffer([credits]).range(update).toBytes()
}

/** The update is not scanned again: the envelope's checksum vouches for it and for its index. */
export async function decodeSegment(body: Uint8Array): Promise<Segment> {
  const reader = new ByteReader(body, 'segment')
  const [index, credits] = [reader.buffer(), reader.buffer()]
  return { update: await inSlices(decodeIndex(index, body.subarray(reader.offset))), credits }
}
