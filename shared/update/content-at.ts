import { ByteReader } from '../bytes/reader.ts'
import { Kind, KIND_BITS, skipPlacement, skipStruct, skipValues } from './struct.ts'
import type { Span } from './update.ts'

/**
 * The clocks of the content at these offsets, which are in order and lie in the span.
 * An offset that is not in content, and that deleting would therefore not free, gives none.
 */
export function contentAt({ bytes, start, client, clock }: Span, offsets: readonly number[]): number[] {
  const clocks: number[] = []
  const reader = new ByteReader(bytes, 'update', start)
  for (let next = 0; next < offsets.length;) {
    const struct = { start: reader.offset, clock, length: skipStruct(reader, client, clock), end: reader.offset }
    const first = next
    while (offsets[next]! < struct.end) next++
    if (next > first) clocks.push(...clocksIn(bytes, client, struct, offsets.slice(first, next)))
    clock += struct.length
  }
  return clocks
}

function clocksIn(
  bytes: Uint8Array,
  client: number,
  { start, end, clock, length }: { start: number; end: number; clock: number; length: number },
  offsets: number[],
): number[] {
  const reader = new ByteReader(bytes, 'update', start)
  const info = reader.byte()
  const kind = info & KIND_BITS
  if (kind === Kind.collected || kind === Kind.deleted) return []
  skipPlacement(reader, info, client, clock)
  const content = reader.offset
  const inside = offsets.filter((offset) => offset >= content)
  if (kind !== Kind.any && kind !== Kind.json) {
    return inside.map((offset) => clock + Math.floor(((offset - content) / (end - content)) * length))
  }

  // Values differ in size, so they are counted.
  reader.uint()
  let passed = 0
  return inside.map((offset) => {
    for (; passed === 0 || reader.offset <= offset; passed++) skipValues(reader, kind, 1)
    return clock + passed - 1
  })
}
