import { atOnce, inSlices, isStepDone, type Steps } from '../async/slices.ts'
import { ByteWriter, join, type Chunks } from '../bytes/writer.ts'
import { Kind } from './struct.ts'
import type { Span, Update } from './update.ts'

/** The V1 encoding. Long unchanged stretches are views of the bytes that they came from. */
export function encodeChunks(update: Update): Chunks {
  return atOnce(encodeSteps(update))
}

export function encodeInSlices(update: Update): Promise<Chunks> {
  return inSlices(encodeSteps(update))
}

export function encode(update: Update): Uint8Array {
  return join(encodeChunks(update))
}

function* encodeSteps({ spans, deletes }: Update): Steps<Chunks> {
  const startsSection = (index: number): boolean => index === 0 || spans[index - 1]!.client !== spans[index]!.client
  const writer = new ByteWriter().uint(spans.reduce((count, _, index) => count + Number(startsSection(index)), 0))
  for (let index = 0, clock = 0; index < spans.length; index++) {
    const span = spans[index]!
    if (startsSection(index)) writer.uint(structsInSection(spans, index)).uint(span.client).uint(span.clock)
    else if (span.clock > clock) writer.byte(Kind.gap).uint(span.clock - clock)
    writer.range(span.bytes, span.start, span.end)
    clock = span.endClock
    if (isStepDone()) yield
  }

  writer.uint(deletes.length)
  for (const { client, bytes, start, end } of deletes) {
    writer.uint(client).range(bytes, start, end)
    if (isStepDone()) yield
  }
  return writer.toChunks()
}

/** A gap is a struct too. */
function structsInSection(spans: readonly Span[], first: number): number {
  const { client } = spans[first]!
  let structs = 0
  for (let index = first, { clock } = spans[first]!; spans[index]?.client === client; index++) {
    const span = spans[index]!
    structs += span.structs + (span.clock > clock ? 1 : 0)
    clock = span.endClock
  }
  return structs
}
