import { encodeIndex } from '../span-index.ts'
import { Kind } from '../struct.ts'
import { checkFold } from './check.ts'
import { DeleteTable } from './delete-table.ts'
import { findDropped, type Dropped } from './dropped.ts'
import { ItemReader } from './item-reader.ts'
import { outputCapacity } from './memory.ts'
import { Output } from './output.ts'
import { findPlaces, MAY_JOIN, Place, PLACE_BITS } from './places.ts'
import { SectionWriter } from './section-writer.ts'
import { StructTable } from './struct-table.ts'

export interface FoldOptions {
  /** Only joins items, for documents whose clients use `gc: false`. */
  keepDeleted?: boolean
}

/**
 * Rewrites a V1 update without its deleted content, and with neighbouring structs joined.
 * Every ID, gap and delete stays. Items are never put in order, so the time is close to linear for any input.
 */
export function fold(bytes: Uint8Array, options: FoldOptions = {}): Uint8Array {
  return foldToTable(bytes, options).output.bytes
}

/** With the index of the result, which spares whoever stores it another scan. */
export function foldAndIndex({ update, ...options }: { update: Uint8Array } & FoldOptions): {
  update: Uint8Array
  index: Uint8Array
} {
  const { output } = foldToTable(update, options)
  return { update: output.bytes, index: encodeIndex(output.update) }
}

/** As `foldAndIndex`, for a document whose history keeps what the fold drops. */
export function foldAndKeep({ update, ...options }: { update: Uint8Array } & FoldOptions): Dropped & {
  update: Uint8Array
  index: Uint8Array
} {
  const { input, output, places } = foldToTable(update, options)
  return { update: output.bytes, index: encodeIndex(output.update), ...findDropped(input, output, places) }
}

function foldToTable(
  bytes: Uint8Array,
  { keepDeleted = false }: FoldOptions,
): { input: StructTable; output: StructTable; places: Uint8Array } {
  const input = new StructTable(bytes)
  const deletes = new DeleteTable(input)
  const places = findPlaces(input, deletes, keepDeleted)
  const folder = new Folder(input, deletes, places, keepDeleted)
  const output = new StructTable(folder.write(), folder.rows)
  // The input is deleted on the strength of this result.
  checkFold(input, deletes, output, keepDeleted)
  return { input, output, places }
}

class Folder {
  /** How many a table of the result needs. */
  rows = 0
  readonly #input: StructTable
  readonly #deletes: DeleteTable
  readonly #keepDeleted: boolean
  readonly #places: Uint8Array
  readonly #item: ItemReader
  readonly #output: Output

  constructor(input: StructTable, deletes: DeleteTable, places: Uint8Array, keepDeleted: boolean) {
    this.#input = input
    this.#deletes = deletes
    this.#keepDeleted = keepDeleted
    this.#places = places
    this.#item = new ItemReader(input)
    this.#output = new Output(outputCapacity(input.update))
  }

  write(): Uint8Array {
    const output = this.#output
    const { sections, update } = this.#input
    output.uint(sections.length)
    for (let section = 0; section < sections.length; section++) this.rows += this.#writeSection(section) + 1
    output.uint(update.deletes.length)
    for (const { client, bytes, start, end } of update.deletes) {
      output.uint(client)
      output.copy(bytes, start, end)
    }
    return output.toBytes()
  }

  /** Returns the number of its structs. */
  #writeSection(section: number): number {
    const { sections, clocks, kinds } = this.#input
    const { client, firstRow, endRow } = sections[section]!
    const writer = new SectionWriter(this.#output, client, clocks[firstRow]!)
    for (let row = firstRow; row < endRow; row++) {
      const length = clocks[row + 1]! - clocks[row]!
      const isInDeletedParent = (this.#places[row]! & PLACE_BITS) === Place.collected && !this.#keepDeleted
      if (kinds[row] === Kind.gap) writer.addEmpty(Kind.gap, length)
      else if (kinds[row] === Kind.collected || isInDeletedParent) writer.addEmpty(Kind.collected, length)
      else this.#writeItem(writer, section, row)
    }
    return writer.finish()
  }

  #writeItem(writer: SectionWriter, section: number, row: number): void {
    const { bytes, clocks, offsets, kinds } = this.#input
    const deletes = this.#deletes
    const item = this.#item
    const places = this.#places
    const endClock = clocks[row + 1]!
    // Most of a document was folded before, and is only copied.
    const standsAlone = !((places[row]! | places[row + 1]!) & MAY_JOIN)
    if (standsAlone && (kinds[row] === Kind.deleted || !deletes.overlaps(section, clocks[row]!, endClock))) {
      return writer.addAsItIs(bytes, offsets[row]!, offsets[row + 1]!)
    }

    item.read(row)
    if (item.kind === Kind.deleted) return writer.addDeleted(item, item.clock, endClock)
    for (let from = item.clock, to; from < endClock; from = to) {
      to = Math.min(deletes.nextBound(section, from), endClock)
      if (!this.#keepDeleted && deletes.has(section, from)) {
        writer.addDeleted(item, from, to)
      } else {
        // A map's value replaces the one before it only as an item of its own.
        const isInList = (places[row]! & PLACE_BITS) === Place.list
        // Yjs would only split it again where a delete starts or ends.
        const isAtBound = this.#keepDeleted && deletes.nextBound(section, from - 1) === from
        writer.addContent(item, from, to, isInList && !isAtBound)
      }
    }
  }
}
