import { brotliCompressSync, constants } from 'node:zlib'
import { sizeOf, type Update } from '../update/index.ts'
import { Tag } from '../update/values.ts'

// Parts of the tasks' estimates of memory, fitted to what test/work/estimates.slow.js measures with an encrypted store.

const MiB = 1024 * 1024
/** The objects that point to a span or to a client's deletes, as decoded and as merged. */
const SLICE_BYTES = 256
const SAMPLES = 16
const SAMPLE_BYTES = 4096
/** Decoded. A list that grows holds each of its values several times. */
const [CONTAINER_BYTES, VALUE_BYTES] = [120, 36]

/** On the main thread and in the store's client. Most copies are of compressed bytes, so images cost more than text. */
export function memoryOfLoading(update: Update): number {
  const slices = update.spans.length + update.deletes.length
  return sizeOf(update) + SLICE_BYTES * slices + copies(compressedSize(update), { kept: 1, garbage: 2.5 })
}

/** Of a result that is about as large as this: itself, its segment, and what is made of that. */
export function memoryOfStoring(update: Update): number {
  return 2 * sizeOf(update) + copies(compressedSize(update), { kept: 1.5, garbage: 2.5 })
}

/** Of its values as JavaScript objects, beyond their own bytes: `{}` is two bytes in an update. Counts what may be tags. */
export function memoryOfValues(update: Update): number {
  const sample = sampleOf(update)
  const memory = sample.reduce((sum, byte, index) => {
    // Text has the same bytes as these tags, but not followed by a small count.
    if (byte >= Tag.buffer && byte <= Tag.object) return sum + (sample[index + 1]! < 0x20 ? CONTAINER_BYTES : 0)
    return sum + (byte > Tag.object && byte < 0x80 ? VALUE_BYTES : 0)
  }, 0)
  return Math.ceil((memory * sizeOf(update)) / Math.max(sample.length, 1))
}

/** The collector and the allocator let only so much garbage gather. */
function copies(bytes: number, { kept, garbage }: { kept: number; garbage: number }): number {
  return kept * bytes + garbage * Math.min(bytes, 32 * MiB)
}

/** It errs upwards, since short samples compress less well than the whole. */
function compressedSize(update: Update): number {
  const size = sizeOf(update)
  if (size < MiB) return size
  const sample = sampleOf(update)
  const { length } = brotliCompressSync(sample, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } })
  return Math.ceil(size * Math.min(length / sample.length, 1))
}

/** Evenly spaced stretches of its bytes. */
function sampleOf(update: Update): Uint8Array {
  const step = Math.max(sizeOf(update) / SAMPLES, SAMPLE_BYTES)
  const stretches: Uint8Array[] = []
  let [offset, next] = [0, 0]
  for (const { bytes, start, end } of [...update.spans, ...update.deletes]) {
    for (offset += end - start; next < offset; next += step) {
      const from = Math.floor(end - (offset - next))
      stretches.push(bytes.subarray(from, from + SAMPLE_BYTES))
    }
  }
  return Buffer.concat(stretches)
}
