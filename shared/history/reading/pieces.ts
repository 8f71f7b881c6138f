import { sliceContent, type Content, type Id } from '../../content/tree/content.ts'
import { checkNesting } from '../../content/limits.ts'
import type { Item, Tree, Type } from '../../content/tree/tree.ts'
import type { Ranges } from '../../update/ranges.ts'
import { firstIndex } from '../../update/update.ts'
import { DELETED, INSERTED } from '../marks.ts'
import { BEFORE_HISTORY, earlierOf, editsOf, type MarkedEdit } from './edits.ts'
import { Lineage } from './lineage.ts'
import { NO_MARK } from './mark-index.ts'
import type { Past } from './past.ts'

/** Units of one item to which the same things happened. */
export interface Piece {
  item: Item
  /** Shared by the pieces of an item, so that it is decoded once. */
  decoded: { content?: Content }
  id: Id
  /** Its place in the item. */
  from: number
  length: number
  inserted: MarkedEdit
  /** The insert of its original, if a restore copied it. Otherwise the same as `inserted`. */
  written: MarkedEdit
  /** What deleted or overwrote it while its parent was still there. */
  deleted: MarkedEdit | undefined
  isOverwritten: boolean
}

export function contentOf({ item, decoded, from, length }: Piece): Content {
  const content = (decoded.content ??= item.content)
  return length === item.length ? content : sliceContent(content, from, from + length)
}

/** Its units from `from` on. */
export function sliceOf(piece: Piece, from: number, length: number): Piece {
  if (length === piece.length) return piece
  return { ...piece, id: { client: piece.id.client, clock: piece.id.clock + from }, from: piece.from + from, length }
}

/**
 * Joins a tree with the marks. Each client deletes a map's loser, and what is in a deleted parent, by itself, and may be
 * the first to report it. So a delete goes to the earliest of its mark, the write that won, and the delete of the parent.
 */
export class Pieces {
  readonly tree: Tree
  readonly lineage: Lineage
  readonly #past: Past
  readonly #edits: MarkedEdit[]
  #deletesAtStart: Map<number, Ranges> | undefined
  readonly #deletesOfTypes = new Map<number | string, MarkedEdit | undefined>()
  readonly #writes = new Map<string, Map<string, Piece>>()

  /** The tree is of the present or of an earlier moment. */
  constructor(past: Past, tree: Tree) {
    this.tree = tree
    this.#past = past
    this.#edits = editsOf(past.history.marks)
    const orderOf = (id: Id): number => this.#insertOf(id).order
    this.lineage = new Lineage(past.history.marks.copies.toSorted((a, b) => orderOf(a) - orderOf(b)))
  }

  /** A type's sequence, with what is deleted. */
  sequenceOf(type: Type): Piece[] {
    return Array.from(type.items({ withDeleted: true })).flatMap((item) => this.cut(item))
  }

  /** Some units of an item in a sequence. */
  cut(item: Item, from = 0, to = item.length, decoded: Piece['decoded'] = {}): Piece[] {
    const { client, clock } = item.id
    const pieces: Piece[] = []
    for (let at = from; at < to; at += pieces.at(-1)!.length)
      pieces.push(this.#pieceAt(item, decoded, { client, clock: clock + at }, at, to))
    return pieces
  }

  /** All that was written to a key, with the one that counts last. Each has the length 1, unless its content is gone. */
  writesTo(type: Type, key: string): Piece[] {
    const pieces = Array.from(type.writesTo(key)).flatMap((item) => this.cut(item))
    const writes = pieces.flatMap((piece) =>
      piece.item.kind === 'gone' ? piece : Array.from({ length: piece.length }, (_, at) => sliceOf(piece, at, 1)),
    )
    let winner: MarkedEdit | undefined
    for (const write of writes.toReversed()) {
      write.deleted = earlierOf(winner, write.deleted)
      write.isOverwritten = winner !== undefined && write.deleted === winner
      winner = earlierOf(winner, write.inserted)
    }
    return writes
  }

  /** The piece that begins at an ID, if the tree has that. */
  at(id: Id): Piece | undefined {
    const item = this.tree.find(id)
    if (!item) return undefined
    const { key, parent } = item
    const write = key === undefined ? undefined : this.#writesById(parent, key).get(`${id.client} ${id.clock}`)
    return write ?? this.#pieceAt(item, {}, id, id.clock - item.id.clock, item.length)
  }

  /** What removed it, with its parent or by itself. */
  removalOf(piece: Piece): MarkedEdit | undefined {
    return earlierOf(this.deleteOf(piece.item.parent), piece.deleted)
  }

  /** What removed a type, with its parent or by itself. */
  deleteOf(type: Type): MarkedEdit | undefined {
    const known = this.#deletesOfTypes
    const unknown: Item[] = []
    for (let { item } = type; item?.isDeleted && !known.has(item.type!.handle); { item } = item.parent)
      checkNesting(unknown.push(item), 'The root')
    for (const item of unknown.reverse()) known.set(item.type!.handle, this.removalOf(this.at(item.id)!))
    return known.get(type.handle)
  }

  #writesById(type: Type, key: string): Map<string, Piece> {
    const name = JSON.stringify([type.handle, key])
    if (!this.#writes.has(name))
      this.#writes.set(name, new Map(this.writesTo(type, key).map((it) => [`${it.id.client} ${it.id.clock}`, it])))
    return this.#writes.get(name)!
  }

  #pieceAt(item: Item, decoded: Piece['decoded'], id: Id, from: number, to: number): Piece {
    const { index } = this.#past
    const inserted = this.#insertOf(id)
    let length = Math.min(to - from, index.extent)

    let written = inserted
    if (inserted.author.restored) {
      const original = this.lineage.originalOf(id)
      written = this.#insertOf(original.id)
      length = Math.min(length, original.length, index.extent)
    }

    let deleted: MarkedEdit | undefined
    if (item.isDeleted) {
      const row = index.find(DELETED, id)
      length = Math.min(length, index.extent)
      // The tree has cut the item where a deleted range ends, so its first unit speaks for all.
      deleted = row !== NO_MARK ? this.#edits[row] : this.#wasDeletedAtStart(id) ? BEFORE_HISTORY : undefined
      if (!deleted && item.kind === 'gone') deleted = inserted
      const withParent = deleted && this.deleteOf(item.parent)
      if (deleted && withParent && withParent.order <= deleted.order) deleted = undefined
    }
    return { item, decoded, id, from, length, inserted, written, deleted, isOverwritten: false }
  }

  #insertOf(id: Id): MarkedEdit {
    const row = this.#past.index.find(INSERTED, id)
    return row === NO_MARK ? BEFORE_HISTORY : this.#edits[row]!
  }

  #wasDeletedAtStart({ client, clock }: Id): boolean {
    this.#deletesAtStart ??= this.#past.deletesAtStart()
    return firstIndex(this.#deletesAtStart.get(client) ?? [], (bound) => bound > clock) % 2 === 1
  }
}
