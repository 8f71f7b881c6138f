import type { Content } from '../../content/tree/content.ts'
import { ignore, toPlain } from '../../content/plain/values.ts'
import { valuesIn } from '../../content/read-node.ts'
import type { Item, Tree, Type } from '../../content/tree/tree.ts'
import { CopiedFormats } from './copied-formats.ts'
import type { MarkedEdit } from './edits.ts'
import type { Piece, Pieces } from './pieces.ts'

/** A piece that is there at one of the two moments, or at both. */
export interface Compared {
  piece: Piece
  was: boolean
  is: boolean
}

/** A key's writes that count at the two moments. */
export interface ComparedKey {
  key: string
  before: Piece | undefined
  after: Piece | undefined
  /** The last thing that happened to it. */
  edit: MarkedEdit
}

/** Sets the items of a later moment beside those of an earlier one. A blame has no earlier one, and all is kept. */
export class Comparison {
  readonly pieces: Pieces
  readonly copiedFormats: CopiedFormats
  readonly #earlier: Tree | undefined

  constructor(pieces: Pieces, earlier?: Tree) {
    this.pieces = pieces
    this.copiedFormats = new CopiedFormats(pieces)
    this.#earlier = earlier
  }

  get isBlame(): boolean {
    return this.#earlier === undefined
  }

  /** Also has the format items that are at neither moment, since they tell who formatted what. */
  sequenceOf(type: Type): Compared[] {
    const compared: Compared[] = []
    for (let item = type.first; item; item = item.next) {
      const { kind, length: end } = item
      const is = !item.isDeleted
      if (kind === 'gone') continue
      const [{ client, clock }, decoded] = [item.id, {}]
      for (let from = 0, to; from < end; from = to) {
        const old = this.#earlier?.find({ client, clock: clock + from })
        to = old ? Math.min(end, old.id.clock + old.length - clock) : end
        const was = this.#earlier ? old?.isDeleted === false : is
        if (was || is || kind === 'format')
          for (const piece of this.pieces.cut(item, from, to, decoded)) compared.push({ piece, was, is })
      }
    }
    return compared
  }

  /** Those that are set at one of the two moments, or at both. */
  keysOf(type: Type): ComparedKey[] {
    return type.entries({ withDeleted: true }).flatMap((item) => {
      const writes = this.pieces.writesTo(type, item.key!)
      const after = item.isDeleted ? undefined : writes.at(-1)
      const before = this.#earlier ? writes.findLast((write) => this.#counted(write)) : after
      if (!before && !after) return []
      return { key: item.key!, before, after, edit: after?.written ?? this.removalOf(writes.at(-1)!) }
    })
  }

  /** For a piece that is not there at the later moment. */
  removalOf(piece: Piece): MarkedEdit {
    return this.pieces.removalOf(piece) ?? piece.inserted
  }

  #counted({ id, item }: Piece): boolean {
    const old: Item | undefined = this.#earlier!.find(id)
    return item.kind !== 'gone' && old?.isDeleted === false && old.id.clock + old.length - 1 === id.clock
  }
}

/** As JSON. For all content but a type or a format. */
export function plainValuesOf(content: Content): unknown[] {
  return valuesIn(content).map((value) => toPlain(value, ignore))
}
