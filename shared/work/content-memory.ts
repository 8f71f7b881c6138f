import { memoryOfTree } from '../content/tree/memory.ts'
import type { FormatName } from '../content/requests.ts'
import { sizeOf, structsOf, type Update } from '../update/index.ts'
import type { WriteInput } from './content-tasks.ts'
import { memoryOfLoading, memoryOfValues } from './estimates.ts'

// What reading and writing a root takes at its peak, fitted to what test/work/estimates.slow.js measures.
// Any root may be all of its document, so these go by the document.

const LEAST = 1024 * 1024
const [SAMPLES, SAMPLE_BYTES] = [64, 1024]
/** Of a body: decoded, parsed, compared and written. */
const COPIES_OF_BODY = 45
/** BlockNote's, which are the largest: several types, each with its attributes. */
const BLOCK_BYTES = 9000
const ELEMENT_BYTES = 800

export function memoryOfRoots(state: Update): number {
  const tree = memoryOfLoading(state) + sizeOf(state) + memoryOfTree(state)
  return LEAST + tree + 2 * memoryOfValues(state) + 2 * sizeOf(state) + 100 * structsOf(state)
}

/** Formats other than JSON are rendered from a second model of the root. */
export function memoryOfReading(state: Update, format: FormatName): number {
  const json = 8 * sizeOf(state) + 200 * structsOf(state) + memoryOfValues(state) / 4
  return memoryOfRoots(state) + json + (format === 'json' ? 0 : 4 * sizeOf(state) + 250 * structsOf(state))
}

export function memoryOfWriting(input: WriteInput & { state: Update; base?: Update }): number {
  const { state, base, change } = input
  const format = change.type === 'put' ? change.format : 'json'
  // With a base, it is the base that is compared with the body.
  return memoryOfReading(base ?? state, format) + (base ? memoryOfRoots(state) : 0) + memoryOfBody(input, format)
}

/** A body of many small elements takes a hundred times what prose does, so this counts what may begin one. */
function memoryOfBody({ body, root, editor, change }: WriteInput, format: FormatName): number {
  const isBlockNote = editor === 'blocknote' || root === 'document-store'
  const block = isBlockNote ? BLOCK_BYTES : BLOCK_BYTES / 2
  const starts: Record<FormatName, [pattern: RegExp, bytes: number][]> = {
    json: [
      [/[[,]/g, ELEMENT_BYTES / 4],
      [/{/g, isBlockNote ? block : ELEMENT_BYTES],
      // The lines of text that is appended.
      [/\\n/g, change.type === 'edits' ? block : 0],
    ],
    text: [[/\n/g, isBlockNote || (editor ?? 'none') !== 'none' ? block : ELEMENT_BYTES]],
    markdown: [
      [/\n[^\n]|\|/g, block],
      [/[*_[<`~]/g, ELEMENT_BYTES],
    ],
    html: [[/<[^/]/g, block]],
  }
  const sample = sampleOf(body)
  const elements = starts[format].reduce(
    (sum, [pattern, bytes]) => sum + bytes * (sample.match(pattern)?.length ?? 0),
    0,
  )
  return COPIES_OF_BODY * body.length + Math.ceil((elements * body.length) / Math.max(sample.length, 1))
}

/** Evenly spaced stretches. */
function sampleOf(body: Uint8Array): string {
  const step = Math.max(Math.floor(body.length / SAMPLES), SAMPLE_BYTES)
  const stretches = Array.from({ length: SAMPLES }, (_, index) =>
    body.subarray(index * step, index * step + SAMPLE_BYTES),
  )
  return Buffer.concat(stretches).toString('latin1')
}
