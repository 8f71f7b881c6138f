// A write's memory is estimated from the size of its body. A few things make far more than that suggests: the cells that
// fill a table's short rows, a replacement that is made many times, and a patch's copies. Code that makes them calls
// `willGrow` first. So does history, for the runs and entries of a diff.

/** What each takes until the update is written. */
const BYTES = { element: 3500, match: 300, copiedByte: 150, character: 45, run: 1000, resultByte: 6 }

/** A write is synchronous, so there is only one at a time. */
let current: { used: number; allowed: number } | undefined

/** The write can be made again, with more than these bytes allowed. */
export class Outgrown extends Error {
  readonly bytes: number

  constructor(bytes: number) {
    super('The write needs more memory than it was allowed')
    this.bytes = bytes
  }
}

export function allowGrowth<T>(allowed: number, write: () => T): T {
  current = { used: 0, allowed }
  try {
    return write()
  } finally {
    current = undefined
  }
}

/** Throws `Outgrown` if the write may not make this many more. */
export function willGrow(count: number, of: keyof typeof BYTES): void {
  if (current && (current.used += count * BYTES[of]) > current.allowed) throw new Outgrown(current.used)
}
