import type { Chunks } from './writer.ts'

/** Views of this many bytes each. The last may be shorter. */
export function* split(chunks: Chunks, length: number): Generator<Chunks, void> {
  let part: Uint8Array[] = []
  let space = length
  for (let chunk of chunks) {
    while (chunk.length > 0) {
      const taken = chunk.subarray(0, space)
      part.push(taken)
      chunk = chunk.subarray(taken.length)
      if ((space -= taken.length) > 0) continue
      yield part
      part = []
      space = length
    }
  }
  if (part.length > 0) yield part
}
