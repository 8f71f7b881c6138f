import { isDeepStrictEqual } from 'node:util'
import type { Type } from '../../content/tree/tree.ts'
import { FormatHistory, type FormatChange, type FormatChanges } from './format-history.ts'
import { IdMap } from './id-map.ts'
import { contentOf, type Piece, type Pieces } from './pieces.ts'

const NONE: FormatChanges = new Map()

/** Restored text has the past of its original, and not that of the place where it now stands. */
export class CopiedFormats {
  readonly #pieces: Pieces
  /** For deleted pieces of the types that were read, the changes at their places. */
  readonly #known = new IdMap<FormatChanges>()
  readonly #readTypes = new Set<number | string>()

  constructor(pieces: Pieces) {
    this.#pieces = pieces
  }

  /** `atItsPlace` are those of a `FormatHistory` that has come to the piece. */
  changesOf(piece: Piece, atItsPlace: FormatChanges): FormatChanges {
    if (piece.written === piece.inserted) return atItsPlace
    const earlier = this.#pieces.lineage.earlierOf(piece.id).flatMap((id) => this.#pieces.at(id) ?? [])
    const past = earlier.reduce<FormatChanges | undefined>((before, member) => {
      const own = this.#untilDeleted(member)
      return before ? continued(before, member, own) : own
    }, undefined)
    return past ? continued(past, piece, atItsPlace) : atItsPlace
  }

  #untilDeleted(piece: Piece): FormatChanges {
    this.#read(piece.item.parent)
    const end = piece.deleted?.order ?? Infinity
    const all = this.#known.get(piece.id).value ?? NONE
    return new Map(Array.from(all, ([key, changes]) => [key, changes.filter(({ edit }) => edit.order < end)]))
  }

  #read(type: Type): void {
    if (this.#readTypes.has(type.handle)) return
    this.#readTypes.add(type.handle)
    const history = new FormatHistory()
    let changes: FormatChanges | undefined
    for (const piece of this.#pieces.sequenceOf(type)) {
      const content = piece.item.kind === 'format' ? contentOf(piece) : undefined
      if (content?.kind === 'format') {
        history.pass(piece, content.key, content.value ?? null)
        changes = undefined
      } else if (piece.item.isDeleted && history.changes.size > 0) {
        changes ??= new Map(Array.from(history.changes, ([key, list]) => [key, [...list]]))
        this.#known.set(piece.id, piece.length, changes)
      }
    }
  }
}

/** If a copy began with other formats than its original ended with, the restore changed them. */
function continued(past: FormatChanges, { inserted }: Piece, own: FormatChanges): FormatChanges {
  const joined = new Map<string, FormatChange[]>()
  for (const key of new Set([...past.keys(), ...own.keys()])) {
    const [before, changes] = [past.get(key) ?? [], own.get(key) ?? []]
    const value = changes.findLast(({ edit }) => edit.order <= inserted.order)?.value ?? null
    const isSame = isDeepStrictEqual(value, before.at(-1)?.value ?? null)
    const later = changes.filter(({ edit }) => edit.order > inserted.order)
    joined.set(key, [...before, ...(isSame ? [] : [{ value, edit: inserted, written: inserted }]), ...later])
  }
  return joined
}
