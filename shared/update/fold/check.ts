import { HALF_A_PAIR, isCuttable, Kind, KIND_BITS } from '../struct.ts'
import type { Deletes } from '../update.ts'
import type { DeleteTable } from './delete-table.ts'
import { ItemReader } from './item-reader.ts'
import { NONE, type StructTable } from './struct-table.ts'

/**
 * Throws unless the output has the same clocks and deletes as the input, and every item has its place and its content,
 * but for what is deleted or lies in a deleted parent.
 */
export function checkFold(input: StructTable, deletes: DeleteTable, output: StructTable, keepDeleted: boolean): void {
  if (!isSameList(input.update.deletes, output.update.deletes)) throw new Error('The fold has changed the delete set')
  if (output.sections.length !== input.sections.length) throw new Error('The fold has lost a client')
  const checker = new Checker(input, keepDeleted ? undefined : deletes, output)
  for (let section = 0; section < input.sections.length; section++) checker.checkSection(section)
}

/** Walks through both tables at once, by the stretches of clocks that lie in one row of each. */
class Checker {
  readonly #input: StructTable
  /** What may be dropped, unless nothing may. */
  readonly #deletes: DeleteTable | undefined
  readonly #output: StructTable
  readonly #before: ItemReader
  readonly #after: ItemReader
  #section = 0

  constructor(input: StructTable, deletes: DeleteTable | undefined, output: StructTable) {
    this.#input = input
    this.#deletes = deletes
    this.#output = output
    this.#before = new ItemReader(input)
    this.#after = new ItemReader(output)
  }

  checkSection(section: number): void {
    const input = this.#input
    const output = this.#output
    const was = input.sections[section]!
    const is = output.sections[section]!
    let inRow = was.firstRow
    let outRow = is.firstRow
    const start = input.clocks[inRow]!
    const end = input.clocks[was.endRow]!
    this.#section = section
    const hasSameEnds = output.clocks[outRow] === start && output.clocks[is.endRow] === end
    if (is.client !== was.client || !hasSameEnds) this.#fail('lost clocks', start)

    for (let from = start, to; from < end; from = to) {
      to = Math.min(input.clocks[inRow + 1]!, output.clocks[outRow + 1]!)
      if (!this.#isUnchanged(inRow, outRow)) this.#checkStretch(inRow, outRow, from, to)
      if (input.clocks[inRow + 1] === to) inRow++
      if (output.clocks[outRow + 1] === to) outRow++
    }
  }

  #isUnchanged(inRow: number, outRow: number): boolean {
    const a = this.#input
    const b = this.#output
    if (a.clocks[inRow] !== b.clocks[outRow] || a.clocks[inRow + 1] !== b.clocks[outRow + 1]) return false
    return isSame(
      a.bytes,
      a.offsets[inRow]!,
      a.offsets[inRow + 1]!,
      b.bytes,
      b.offsets[outRow]!,
      b.offsets[outRow + 1]!,
    )
  }

  #checkStretch(inRow: number, outRow: number, from: number, to: number): void {
    const before = this.#before
    const after = this.#after
    const was = this.#input.kinds[inRow]!
    const is = this.#output.kinds[outRow]!
    if (was === Kind.gap || was === Kind.collected || is === Kind.gap) {
      if (is !== was) this.#fail('changed a gap or a collected struct', from)
      return
    }
    if (from === this.#input.clocks[inRow]) before.read(inRow)
    if (is === Kind.collected) {
      if (!this.#deletes || !this.#isInDeletedParent(before)) this.#fail('collected an item of a live parent', from)
      return
    }
    if (from === this.#output.clocks[outRow]) after.read(outRow)
    if (!this.#hasSamePlace(from)) this.#fail('moved an item', from)
    if (is === Kind.deleted) {
      if (was !== Kind.deleted && !this.#mayDrop(from, to)) this.#fail('dropped content', from)
    } else if (is !== was || !isCuttable(is) || !this.#hasSameContent(from, to)) {
      this.#fail('changed content', from)
    }
  }

  #mayDrop(from: number, to: number): boolean {
    const deletes = this.#deletes
    return deletes !== undefined && deletes.has(this.#section, from) && deletes.nextBound(this.#section, from) >= to
  }

  /** One step of the chain is enough, since the struct that it leads to is checked too. */
  #isInDeletedParent(item: ItemReader): boolean {
    if (this.#kindAt(item.originClient, item.originClock) === Kind.collected) return true
    if (this.#kindAt(item.rightClient, item.rightClock) === Kind.collected) return true
    const parent = this.#kindAt(item.parentClient, item.parentClock)
    return parent === Kind.collected || parent === Kind.deleted
  }

  #kindAt(client: number, clock: number): number {
    const output = this.#output
    const row = client === NONE ? NONE : output.findRow(output.findSection(client), clock)
    return row === NONE ? Kind.gap : output.kinds[row]!
  }

  #hasSamePlace(from: number): boolean {
    const a = this.#before
    const b = this.#after
    if (from === a.clock && from === b.clock) {
      const hasSameFlags = (a.info & ~KIND_BITS) === (b.info & ~KIND_BITS)
      return hasSameFlags && isSame(a.bytes, a.start + 1, a.contentStart, b.bytes, b.start + 1, b.contentStart)
    }
    const client = this.#output.sections[this.#section]!.client
    const hasSameRightOrigin = a.rightClient === b.rightClient && a.rightClock === b.rightClock
    return hasSameRightOrigin && a.followsOn(client, from) && b.followsOn(client, from)
  }

  #hasSameContent(from: number, to: number): boolean {
    const a = this.#before
    const b = this.#after
    a.cut(from, to)
    b.cut(from, to)
    const start = b.partStart + (a.hasHalfBefore ? HALF_A_PAIR.length : 0)
    const end = b.partEnd - (a.hasHalfAfter ? HALF_A_PAIR.length : 0)
    return isSame(a.bytes, a.partStart, a.partEnd, b.bytes, start, end)
  }

  #fail(problem: string, clock: number): never {
    throw new Error(
      `The fold has ${problem}, at clock ${clock} of client ${this.#input.sections[this.#section]!.client}`,
    )
  }
}

function isSameList(before: readonly Deletes[], after: readonly Deletes[]): boolean {
  const isKept = (a: Deletes, b: Deletes): boolean =>
    a.client === b.client && isSame(a.bytes, a.start, a.end, b.bytes, b.start, b.end)
  return before.length === after.length && before.every((deletes, index) => isKept(deletes, after[index]!))
}

function isSame(a: Uint8Array, aStart: number, aEnd: number, b: Uint8Array, bStart: number, bEnd: number): boolean {
  if (aEnd - aStart !== bEnd - bStart) return false
  if (aEnd - aStart > 128) return Buffer.compare(a.subarray(aStart, aEnd), b.subarray(bStart, bEnd)) === 0
  while (aStart < aEnd) if (a[aStart++] !== b[bStart++]) return false
  return true
}
