import { ByteReader } from '../../bytes/reader.ts'
import type { Deletes } from '../update.ts'
import { NONE, type StructTable } from './struct-table.ts'

/** The deleted ranges of a table's clients, in order and not touching, in 16 bytes each. */
export class DeleteTable {
  readonly #starts: Float64Array
  readonly #ends: Float64Array
  /** By section, and one more for the end of the last. */
  readonly #firstRanges: Uint32Array
  /** What the last search found. Most searches go on from there. */
  #range = 0

  constructor(structs: StructTable) {
    const { deletes } = structs.update
    const ranges = countRanges(deletes)
    this.#starts = new Float64Array(ranges)
    this.#ends = new Float64Array(ranges)
    this.#firstRanges = new Uint32Array(structs.sections.length + 1)
    let filled = 0
    let end = 0
    for (const part of deletes) {
      const section = structs.findSection(part.client)
      if (section === NONE) continue
      this.#firstRanges.fill(end, filled, section + 1)
      filled = section + 1
      end = this.#add(end, part)
    }
    this.#firstRanges.fill(end, filled)
  }

  has(section: number, clock: number): boolean {
    return this.overlaps(section, clock, clock + 1)
  }

  overlaps(section: number, from: number, to: number): boolean {
    const range = this.#find(section, from)
    return range !== NONE && this.#starts[range]! < to
  }

  /** The first clock after this one at which a deleted range starts or ends. */
  nextBound(section: number, clock: number): number {
    const range = this.#find(section, clock)
    if (range === NONE) return Infinity
    return this.#starts[range]! <= clock ? this.#ends[range]! : this.#starts[range]!
  }

  /** The first range that ends after this clock. */
  #find(section: number, clock: number): number {
    const ends = this.#ends
    const first = this.#firstRanges[section]!
    const end = this.#firstRanges[section + 1]!
    if (first === end || ends[end - 1]! <= clock) return NONE
    let low = first
    let high = end - 1
    const last = this.#range
    if (last >= first && last < end && (last === first || ends[last - 1]! <= clock)) {
      low = last
      if (ends[last]! > clock) high = last
      else if (ends[last + 1]! > clock) high = last + 1
    }
    while (low < high) {
      const middle = (low + high) >>> 1
      if (ends[middle]! > clock) high = middle
      else low = middle + 1
    }
    return (this.#range = low)
  }

  /** Returns the index after its last range. */
  #add(first: number, { bytes, start }: Deletes): number {
    const starts = this.#starts
    const ends = this.#ends
    const reader = new ByteReader(bytes, 'update', start)
    const end = first + reader.uint()
    let isTidy = true
    for (let range = first; range < end; range++) {
      starts[range] = reader.uint()
      ends[range] = starts[range]! + reader.uint()
      if (range > first && starts[range]! <= ends[range - 1]!) isTidy = false
    }
    if (isTidy) return end

    // Which start had which end makes no difference to what they cover together.
    starts.subarray(first, end).sort()
    ends.subarray(first, end).sort()
    let last = first
    for (let range = first + 1; range < end; range++) {
      if (starts[range]! > ends[last]!) starts[++last] = starts[range]!
      ends[last] = ends[range]!
    }
    return last + 1
  }
}

export function countRanges(deletes: readonly Deletes[]): number {
  return deletes.reduce((count, { bytes, start }) => count + new ByteReader(bytes, 'update', start).uint(), 0)
}
