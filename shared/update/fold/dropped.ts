import { isCuttable, Kind } from '../struct.ts'
import { ItemReader } from './item-reader.ts'
import { outputCapacity } from './memory.ts'
import { Output } from './output.ts'
import { Place, PLACE_BITS } from './places.ts'
import { SectionWriter } from './section-writer.ts'
import { NONE, StructTable } from './struct-table.ts'

/** What a fold takes out of a document, as V1 updates with gaps. Merged in before its result, they undo it. */
export interface Dropped {
  /** The items that lost their content. */
  content: Uint8Array
  /** The items that had none, and lost their place. */
  places: Uint8Array
}

type Visit = (section: number, row: number, from: number, to: number) => void

export function findDropped(input: StructTable, output: StructTable, places: Uint8Array): Dropped {
  const write = (isLost: (before: number, after: number) => boolean): Uint8Array => {
    const writer = new DroppedWriter(input, places)
    eachLoss(input, output, isLost, writer.add)
    const bytes = writer.finish()
    // The input is deleted on the strength of this result.
    eachLoss(input, output, isLost, checkerOf(input, new StructTable(bytes)))
    return bytes
  }
  return {
    content: write((before, after) => hasContent(before) && !hasContent(after)),
    places: write((before, after) => before === Kind.deleted && after === Kind.collected),
  }
}

function hasContent(kind: number): boolean {
  return kind !== Kind.deleted && kind !== Kind.collected && kind !== Kind.gap
}

/** Both tables have the same sections and clocks, which the fold has checked. */
function eachLoss(
  input: StructTable,
  output: StructTable,
  isLost: (before: number, after: number) => boolean,
  visit: Visit,
): void {
  for (const [section, { firstRow, endRow }] of input.sections.entries()) {
    let after = output.sections[section]!.firstRow
    for (let row = firstRow; row < endRow; row++) {
      for (let from = input.clocks[row]!, to; from < input.clocks[row + 1]!; from = to) {
        while (output.clocks[after + 1]! <= from) after++
        to = Math.min(input.clocks[row + 1]!, output.clocks[after + 1]!)
        if (isLost(input.kinds[row]!, output.kinds[after]!)) visit(section, row, from, to)
      }
    }
  }
}

function checkerOf(input: StructTable, dropped: StructTable): Visit {
  return (section, row, from, to) => {
    const own = dropped.findSection(input.sections[section]!.client)
    for (let clock = from, found; clock < to; clock = dropped.clocks[found + 1]!) {
      found = dropped.findRow(own, clock)
      if (found === NONE || dropped.kinds[found] !== input.kinds[row])
        throw new Error('The history of a fold lacks some of what the fold drops')
    }
  }
}

class DroppedWriter {
  readonly #input: StructTable
  readonly #places: Uint8Array
  readonly #output: Output
  readonly #countBlank: number
  readonly #item: ItemReader
  /** Goes ahead of `#item`, to find the cuts that are inside a surrogate pair. */
  readonly #probe: ItemReader
  #writer: SectionWriter | undefined
  #sections = 0
  #section = NONE
  #row = NONE
  #clock = 0

  constructor(input: StructTable, places: Uint8Array) {
    this.#input = input
    this.#places = places
    this.#output = new Output(outputCapacity(input.update))
    this.#countBlank = this.#output.leaveBlank()
    this.#item = new ItemReader(input)
    this.#probe = new ItemReader(input)
  }

  readonly add: Visit = (section, row, from, to) => {
    const [item, probe] = [this.#item, this.#probe]
    if (row !== this.#row) {
      item.read((this.#row = row))
      if (item.kind === Kind.string) probe.read(row)
    }
    if (item.kind === Kind.string) {
      // The whole pair, since the half that stays was a character before the delete.
      probe.cut(from, to)
      from -= Number(probe.hasHalfBefore)
      to += Number(probe.hasHalfAfter)
    }
    if (section !== this.#section) {
      this.#writer?.finish()
      this.#writer = new SectionWriter(this.#output, this.#input.sections[section]!.client, (this.#clock = from))
      this.#section = section
      this.#sections++
    }
    const writer = this.#writer!
    from = Math.max(from, this.#clock)
    if (from >= to) return
    if (from > this.#clock) writer.addEmpty(Kind.gap, from - this.#clock)
    // In a deleted parent, nothing tells a list from a map. A text is never the value of a key.
    const mayJoin =
      isCuttable(item.kind) && (item.kind === Kind.string || (this.#places[row]! & PLACE_BITS) === Place.list)
    if (item.kind === Kind.deleted) writer.addDeleted(item, from, to)
    else writer.addContent(item, from, to, mayJoin)
    this.#clock = to
  }

  finish(): Uint8Array {
    this.#writer?.finish()
    this.#output.fillBlank(this.#countBlank, this.#sections)
    this.#output.uint(0)
    return this.#output.toBytes().slice()
  }
}
