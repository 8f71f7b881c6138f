import { isStepDone, type Steps } from '../async/slices.ts'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { contentAt, sizeOf, type Deletes, type Update } from '../update/index.ts'
import { firstIndex } from '../update/update.ts'

// The layout is described in docs/formats.md.

const VERSION = 1
/** Enough to see a hundredth of a document, however that is spread. */
const SAMPLES = 512
/** A smaller base has none, since folding it costs little more than asking whether to. */
export const SAMPLED_WEIGHT = 256 * 1024

/**
 * The IDs of the content at even steps through a base's bytes. A delete names clocks, and one clock can be a letter or
 * an image. The samples that it covers tell how many bytes it frees, with no need to read the base.
 */
export interface Samples {
  /** How many bytes each stands for. */
  step: number
  /** For each client, in order. An image can be there several times. */
  clocks: Map<number, number[]>
}

export function* takeSamples(update: Update): Steps<Samples> {
  const step = Math.ceil(sizeOf(update) / SAMPLES)
  const clocks = new Map<number, number[]>()
  let next = step >> 1
  for (const span of update.spans) {
    const offsets: number[] = []
    for (; span.start + next < span.end; next += step) offsets.push(span.start + next)
    next -= span.end - span.start
    if (offsets.length > 0) {
      const own = clocks.get(span.client) ?? []
      clocks.set(span.client, own.concat(contentAt(span, offsets)))
    }
    if (offsets.length > 0 || isStepDone()) yield
  }
  return { step, clocks }
}

/** About how many of the base's bytes these deletes free. One that is repeated counts once. */
export function* bytesFreed({ step, clocks }: Samples, deletes: readonly Deletes[]): Steps<number> {
  const hits = new Map<number, Set<number>>()
  for (const { client, bytes, start } of deletes) {
    const own = clocks.get(client)
    if (!own) continue
    const hit = hits.get(client) ?? new Set()
    hits.set(client, hit)
    const reader = new ByteReader(bytes, 'update', start)
    for (let left = reader.uint(); left > 0; left--) {
      const from = reader.uint()
      const to = from + reader.uint()
      for (let index = firstIndex(own, (clock) => clock >= from); own[index]! < to; index++) hit.add(index)
      if (isStepDone()) yield
    }
  }
  return step * [...hits.values()].reduce((count, { size }) => count + size, 0)
}

export function encodeSamples({ step, clocks }: Samples): Uint8Array {
  const writer = new ByteWriter().uint(VERSION).uint(step).uint(clocks.size)
  for (const [client, own] of clocks) {
    writer.uint(client).uint(own.length)
    for (const clock of own) writer.uint(clock)
  }
  return writer.toBytes()
}

export function decodeSamples(body: Uint8Array): Samples {
  const reader = new ByteReader(body, 'samples')
  const version = reader.uint()
  if (version !== VERSION) reader.fail(`their format, version ${version}, needs a newer yrelay`)
  const samples: Samples = { step: reader.uint(), clocks: new Map() }
  for (let left = reader.count(); left > 0; left--) {
    samples.clocks.set(
      reader.uint(),
      Array.from({ length: reader.count() }, () => reader.uint()),
    )
  }
  reader.expectEnd()
  return samples
}
