import { ByteWriter, join, type Chunks } from '../bytes/writer.ts'
import { Kind } from './struct.ts'
import { groupByClient, type Span, type Update } from './update.ts'

/** The V1 encoding. Long unchanged stretches are views of the bytes that they came from. */
export function encodeChunks({ spans, deletes }: Update): Chunks {
  const sections = groupByClient(spans)
  const writer = new ByteWriter().uint(sections.size)
  for (const section of sections.values()) writeSection(writer, section)
  writer.uint(deletes.length)
  for (const { client, bytes, start, end } of deletes) writer.uint(client).range(bytes, start, end)
  return writer.toChunks()
}

export function encode(update: Update): Uint8Array {
  return join(encodeChunks(update))
}

function writeSection(writer: ByteWriter, spans: [Span, ...Span[]]): void {
  const [first] = spans
  let structs = 0
  let clock = first.clock
  for (const span of spans) {
    structs += span.structs + (span.clock > clock ? 1 : 0)
    clock = span.endClock
  }

  writer.uint(structs).uint(first.client).uint(first.clock)
  clock = first.clock
  for (const span of spans) {
    if (span.clock > clock) writer.byte(Kind.gap).uint(span.clock - clock)
    writer.range(span.bytes, span.start, span.end)
    clock = span.endClock
  }
}
