import { isDeepStrictEqual } from 'node:util'
import type { Id } from '../../content/tree/content.ts'
import type { MarkedEdit } from '../reading/edits.ts'
import { sliceOf, type Piece, type Pieces } from '../reading/pieces.ts'

/** A piece, with what a rollback makes of it. */
export interface Judged {
  piece: Piece
  /** What put it there is undone. */
  isInsertUndone: boolean
  /** It was deleted, and that is not undone. */
  staysDeleted: boolean
  /** The member of its family that counts, if this one is deleted and that is another. */
  replacedBy: Id | undefined
}

/** The edits that a rollback undoes. */
export class Selection {
  readonly has: (edit: MarkedEdit) => boolean
  readonly #pieces: Pieces

  constructor(pieces: Pieces, has: (edit: MarkedEdit) => boolean) {
    this.#pieces = pieces
    this.has = has
  }

  /** A piece and its copies are one thing that was deleted and brought back. It is cut where their fates differ. */
  judge(whole: Piece): Judged[] {
    const judged: Judged[] = []
    for (let from = 0; from < whole.length; from += judged.at(-1)!.piece.length) {
      const id = { client: whole.id.client, clock: whole.id.clock + from }
      const { members, length: extent } = this.#pieces.lineage.familyOf(id)
      const family = members.length > 1 ? members.flatMap((member) => this.#pieces.at(member) ?? []) : []
      const length = family.reduce((least, it) => Math.min(least, it.length), Math.min(whole.length - from, extent))
      const piece = sliceOf(whole, from, length)
      const counted = family.filter((member) => !this.#cameAndWent(member))
      const earlier = counted.filter(({ inserted }) => inserted.order < piece.inserted.order)
      const last = counted.at(-1)?.id
      judged.push({
        piece,
        isInsertUndone: this.has(piece.written) || (this.has(piece.inserted) && !this.#wouldBeThere(earlier)),
        staysDeleted: piece.deleted !== undefined && !this.has(piece.deleted),
        replacedBy: piece.item.isDeleted && !isDeepStrictEqual(last, id) ? last : undefined,
      })
    }
    return judged
  }

  /** A copy that one restore made and another took away counts for nothing. So a rollback that was undone can be made again. */
  #cameAndWent(piece: Piece): boolean {
    const removal = this.#pieces.removalOf(piece)
    if (piece.written === piece.inserted || !removal?.author.restored) return false
    return !this.has(piece.inserted) && !this.has(removal)
  }

  /** Whether the last thing that happened to these, and that is not undone, put them there. */
  #wouldBeThere(family: Piece[]): boolean {
    for (const member of family.toReversed()) {
      const removal = this.#pieces.removalOf(member)
      if (removal && !this.has(removal)) return false
      if (!this.has(member.inserted)) return true
    }
    return false
  }
}
