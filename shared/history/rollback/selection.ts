import type { Id } from '../../content/content.ts'
import type { MarkedEdit } from '../reading/edits.ts'
import { sliceOf, type Piece, type Pieces } from '../reading/pieces.ts'

/** A piece, with what a rollback makes of it. */
export interface Judged {
  piece: Piece
  /** What put it there is undone. */
  isInsertUndone: boolean
  /** It was deleted, and that is not undone. */
  staysDeleted: boolean
  /** The newest of its family, if that is another one. */
  copy: Id | undefined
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
      const isOwn = ({ client, clock }: Id): boolean => client === id.client && clock === id.clock
      const earlier = members.slice(0, members.findIndex(isOwn)).flatMap((member) => this.#pieces.at(member) ?? [])
      const length = earlier.reduce((least, it) => Math.min(least, it.length), Math.min(whole.length - from, extent))
      const piece = sliceOf(whole, from, length)
      judged.push({
        piece,
        isInsertUndone: this.has(piece.written) || (this.has(piece.inserted) && !this.#wouldBeThere(earlier)),
        staysDeleted: piece.deleted !== undefined && !this.#isDeleteUndone(piece.deleted, earlier),
        copy: isOwn(members.at(-1)!) ? undefined : members.at(-1),
      })
    }
    return judged
  }

  /** Whether the last thing that happened to these, and that is not undone, put them there. */
  #wouldBeThere(family: Piece[]): boolean {
    for (const member of family.toReversed()) {
      const removal = this.#pieces.removalOf(member)
      if (removal && !this.#isDeleteUndone(removal, family)) return false
      if (!this.has(member.inserted)) return true
    }
    return false
  }

  /** A rollback that was itself undone can be made again. A person who deleted the copy by hand has the last word. */
  #isDeleteUndone(edit: MarkedEdit, earlier: Piece[]): boolean {
    if (this.has(edit)) return true
    const removals = edit.author.restored ? earlier.map((member) => this.#pieces.removalOf(member)) : []
    return removals.some((removal) => removal && removal.order < edit.order && this.has(removal))
  }
}
