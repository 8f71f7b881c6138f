import { Kind } from '../struct.ts'
import { checkFold } from './check.ts'
import { ItemReader } from './item-reader.ts'
import { outputCapacity } from './memory.ts'
import { Output } from './output.ts'
import { findPlaces, Place } from './places.ts'
import { SectionWriter } from './section-writer.ts'
import { tabulate, type Tables } from './tables.ts'

export interface FoldOptions {
  /** Only joins items, for documents whose clients use `gc: false`. */
  keepDeleted?: boolean
}

/**
 * Rewrites a V1 update without its deleted content, and with neighbouring structs joined.
 * Every ID, gap and delete stays. Items are never put in order, so the time is close to linear for any input.
 */
export function fold(bytes: Uint8Array, { keepDeleted = false }: FoldOptions = {}): Uint8Array {
  const input = tabulate(bytes)
  const folded = rewrite(input, keepDeleted)
  // The input is deleted on the strength of this result.
  checkFold(input, folded, keepDeleted)
  return folded
}

function rewrite({ update, structs, deletes }: Tables, keepDeleted: boolean): Uint8Array {
  const { clients, clocks, kinds, firstRows } = structs
  const places = findPlaces(structs, keepDeleted ? undefined : deletes)
  const output = new Output(outputCapacity(update))
  const item = new ItemReader(structs)

  function writeItem(writer: SectionWriter, section: number, row: number): void {
    item.read(row)
    for (let from = item.clock, to; from < item.endClock; from = to) {
      to = Math.min(deletes.nextBound(section, from), item.endClock)
      const isDeleted = deletes.has(section, from)
      if (item.kind === Kind.deleted || (isDeleted && !keepDeleted)) {
        writer.addDeleted(item, from, to)
      } else {
        // A map's value replaces the one before it only as an item of its own. And Yjs would split at a delete again.
        const mayJoin = places[row] === Place.list && deletes.nextBound(section, from - 1) !== from
        writer.addContent(item, from, to, mayJoin)
      }
    }
  }

  output.uint(clients.length)
  for (let section = 0; section < clients.length; section++) {
    const [first, last] = [firstRows[section]!, structs.lastRow(section)]
    const writer = new SectionWriter(output, clients[section]!, clocks[first]!)
    for (let row = first; row < last; row++) {
      const length = clocks[row + 1]! - clocks[row]!
      const isCollected = kinds[row] === Kind.collected || (places[row] === Place.collected && !keepDeleted)
      if (kinds[row] === Kind.gap) writer.addEmpty(Kind.gap, length)
      else if (isCollected) writer.addEmpty(Kind.collected, length)
      else writeItem(writer, section, row)
    }
    writer.finish()
  }

  output.uint(update.deletes.length)
  for (const { client, bytes, start, end } of update.deletes) {
    output.uint(client)
    output.copy(bytes, start, end)
  }
  return output.toBytes()
}
