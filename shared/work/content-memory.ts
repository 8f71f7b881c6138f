import { memoryOfTree } from '../content/memory.ts'
import type { FormatName } from '../content/requests.ts'
import { sizeOf, type Update } from '../update/index.ts'
import type { WriteInput } from './content-tasks.ts'

// What reading and writing a root takes at its peak. Any root may be all of its document, so these go by the document.

const LEAST = 1024 * 1024
/** The bytes as they were loaded, and the thread's copy. */
const COPIES = 3

export function memoryOfRoots(state: Update): number {
  return LEAST + memoryOfTree(state) + COPIES * sizeOf(state)
}

export function memoryOfReading(state: Update, format: FormatName): number {
  return memoryOfRoots(state) + (format ? 20 * sizeOf(state) + 600 * structsOf(state) : 0)
}

export function memoryOfWriting({ state, base, body }: WriteInput & { state: Update; base?: Update }): number {
  return memoryOfReading(state, 'json') + (base ? memoryOfReading(base, 'json') : 0) + 100 * body.length
}

function structsOf({ spans }: Update): number {
  return spans.reduce((count, { structs }) => count + structs, 0)
}
