import { ByteWriter } from '../../bytes/writer.ts'
import { writeAny } from '../../content/tree/any.ts'
import type { Type } from '../../content/tree/tree.ts'
import type { MarkedEdit } from './edits.ts'
import type { Piece, Pieces } from './pieces.ts'

interface Range {
  clock: number
  length: number
  edit: MarkedEdit
}

type RangesByClient = Map<number, Range[]>

/** Yjs 14's ContentMap of what the marks from `firstRow` on did to a tree. */
export function attributionsOf(pieces: Pieces, firstRow: number): Uint8Array {
  const [inserts, deletes] = [new Map<number, Range[]>(), new Map<number, Range[]>()]
  const types = pieces.tree.rootNames.map((name) => pieces.tree.root(name))
  for (let type = types.pop(); type; type = types.pop()) {
    for (const piece of piecesIn(pieces, type)) {
      if (piece.item.type) types.push(piece.item.type)
      if (piece.inserted.order >= firstRow) add(inserts, piece, piece.written)
      const removal = piece.item.isDeleted ? pieces.removalOf(piece) : undefined
      if (removal && Math.max(removal.order, piece.inserted.order) >= firstRow) add(deletes, piece, removal)
    }
  }
  const writer = new ByteWriter()
  writeIdMap(writer, inserts, 'insert')
  writeIdMap(writer, deletes, 'delete')
  return writer.toBytes()
}

function piecesIn(pieces: Pieces, type: Type): Piece[] {
  const writes = type.entries({ withDeleted: true }).flatMap(({ key }) => pieces.writesTo(type, key!))
  return pieces.sequenceOf(type).concat(writes)
}

function add(ranges: RangesByClient, { id: { client, clock }, length }: Piece, edit: MarkedEdit): void {
  if (edit.author.unrecorded) return
  if (!ranges.has(client)) ranges.set(client, [])
  ranges.get(client)!.push({ clock, length, edit })
}

/** An attribute, and a name, is written out where it is first used. After that its index stands for it. */
function writeIdMap(writer: ByteWriter, byClient: RangesByClient, kind: 'insert' | 'delete'): void {
  const [attributes, names] = [new Map<string, number>(), new Map<string, number>()]
  function isFirstUse(table: Map<string, number>, key: string): boolean {
    const isNew = !table.has(key)
    if (isNew) table.set(key, table.size)
    writer.uint(table.get(key)!)
    return isNew
  }

  let lastClient = 0
  writer.uint(byClient.size)
  for (const [client, unsorted] of [...byClient].sort(([a], [b]) => a - b)) {
    const ranges = joined(unsorted)
    writer.uint(client - lastClient).uint(ranges.length)
    lastClient = client
    let end = 0
    for (const { clock, length, edit } of ranges) {
      const { user, unverified } = edit.author
      const all = Object.entries({ [kind]: user, [`${kind}At`]: edit.time, [`${kind}Unverified`]: unverified })
      const given = all.filter(([, value]) => value)
      writer
        .uint(clock - end)
        .uint(length - 1)
        .uint(given.length)
      end = clock + length
      for (const [name, value] of given) {
        if (!isFirstUse(attributes, `${name} ${value}`)) continue
        if (isFirstUse(names, name)) writer.string(name)
        writeAny(writer, value)
      }
    }
  }
}

function joined(ranges: Range[]): Range[] {
  const result: Range[] = []
  for (const range of ranges.sort((a, b) => a.clock - b.clock)) {
    const last = result.at(-1)
    if (last?.edit === range.edit && last.clock + last.length === range.clock) last.length += range.length
    else result.push(range)
  }
  return result
}
