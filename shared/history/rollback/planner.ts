import { checkNesting } from '../../content/limits.ts'
import { isUserRecord } from '../../content/restore.ts'
import type { Type } from '../../content/tree.ts'
import { firstIndex } from '../../update/update.ts'
import type { MarkedEdit } from '../reading/edits.ts'
import { FormatHistory } from '../reading/format-history.ts'
import { contentOf, type Piece, type Pieces } from '../reading/pieces.ts'
import { keepMarkers } from './markers.ts'
import { inOrder } from './order.ts'
import type { Formats, Plan, Step } from './plan.ts'
import type { Judged, Selection } from './selection.ts'
import { keepStructure } from './structure.ts'

const PLAIN: Formats = new Map()

/** Works out what each type would hold without the selected edits. */
export class Planner {
  readonly #pieces: Pieces
  readonly #selection: Selection

  constructor(pieces: Pieces, selection: Selection) {
    this.#pieces = pieces
    this.#selection = selection
  }

  /** `holder` is the piece that holds the type. */
  plan(type: Type, holder?: Piece, depth = 0): Plan {
    checkNesting(depth, 'The root')
    const family = this.#familyOf(type)
    const formats = new Map<Judged, Formats>()
    const lists = family.map((member) => this.#judgeSequence(member, member === type ? undefined : holder, formats))
    const steps = inOrder(lists).map((judged) => this.#stepFor(judged, depth, formats.get(judged)))
    const plan: Plan = {
      type,
      written: holder?.written,
      keys: new Map(),
      steps,
      holdsOthersWork: steps.some(({ isWanted }) => isWanted),
    }

    for (const key of new Set(family.flatMap((it) => it.entries({ withDeleted: true }).map(({ key }) => key!)))) {
      if (isUserRecord(type.get(key)?.type)) continue
      const writes = family.flatMap((member) =>
        this.#pieces.writesTo(member, key).flatMap((it) => this.#judge(it, member === type ? undefined : holder)),
      )
      this.#planKey(plan, key, writes, depth)
    }
    keepMarkers(plan)
    keepStructure(plan)
    return plan
  }

  #planKey(plan: Plan, key: string, writes: Judged[], depth: number): void {
    let first: Step | undefined
    plan.keys.set(key, undefined)
    for (const judged of writes.toReversed()) {
      if (judged.copy && judged.piece.item.isDeleted) continue
      // One that was overwritten counts again, since all the later writes are undone.
      if (judged.staysDeleted && !judged.piece.isOverwritten) return
      if (judged.piece.item.kind === 'gone') continue
      first = this.#stepFor({ ...judged, staysDeleted: false }, depth)
      if (!first.isWanted) continue
      plan.keys.set(key, first)
      plan.holdsOthersWork = true
      return
    }
    // An editor's node that stays, because others wrote in it, needs the attributes that it was made with.
    if (first && first.piece.written === plan.written && isNode(plan.type))
      plan.keys.set(key, { ...first, isWanted: true })
  }

  #stepFor({ piece, isInsertUndone, staysDeleted }: Judged, depth: number, formats = PLAIN): Step {
    const { item } = piece
    const type = item.type
    const plan = type && (!staysDeleted || isMarkerLike(type)) ? this.plan(type, piece, depth + 1) : undefined
    const hasContent = item.kind !== 'gone' && item.kind !== 'format'
    const isWanted = hasContent && !staysDeleted && (!isInsertUndone || plan?.holdsOthersWork === true)
    return { piece, isWanted, isInPlace: !item.isDeleted && !piece.isOverwritten, formats, plan }
  }

  /** The type, after those that it is a copy of. They have what was deleted before it was copied. */
  #familyOf(type: Type): Type[] {
    const { lineage, tree } = this.#pieces
    const members = type.item ? lineage.familyOf(type.item.id).members : []
    const others = members.length > 1 ? members.flatMap((id) => tree.find(id)?.type ?? []) : []
    return [...others.filter((other) => !other.is(type) && other.item!.isDeleted), type]
  }

  #judgeSequence(type: Type, copy: Piece | undefined, formatsOf: Map<Judged, Formats>): Judged[] {
    const history = new FormatHistory()
    return this.#pieces.sequenceOf(type).flatMap((piece) => {
      const content = piece.item.kind === 'format' ? contentOf(piece) : undefined
      if (content?.kind === 'format') history.pass(piece, content.key, content.value ?? null)
      const parts = this.#judge(piece, copy)
      if (history.changes.size > 0 && !content && parts.some(({ staysDeleted }) => !staysDeleted)) {
        const formats = this.#formatsFor(piece, history)
        for (const part of parts) formatsOf.set(part, formats)
      }
      return parts
    })
  }

  /** What a copy of its parent left out comes back only if both the parent's delete and that copy are undone. */
  #judge(piece: Piece, copy: Piece | undefined): Judged[] {
    if (!copy || piece.deleted) return this.#selection.judge(piece)
    const deleted = this.#selection.has(copy.inserted) ? this.#pieces.removalOf(piece) : copy.inserted
    return this.#selection.judge({ ...piece, deleted })
  }

  /** Each format goes back through its changes, for as long as they are selected. */
  #formatsFor({ deleted, inserted }: Piece, history: FormatHistory): Formats {
    const { has } = this.#selection
    const isLate = (edit: MarkedEdit): boolean => deleted !== undefined && edit.order >= deleted.order
    const formats = new Map<string, unknown>()
    for (const [key, changes] of history.changes) {
      let index = firstIndex(changes, ({ edit }) => isLate(edit)) - 1
      for (; index >= 0; index--) {
        const { edit, written, value } = changes[index]!
        // Text loses a format that it took from its neighbours, but gains none that ended before it was written.
        if (!(has(edit) || has(written)) || (value === null && edit.order <= inserted.order)) break
      }
      const value = changes[index]?.value ?? null
      if (value !== null) formats.set(key, value)
    }
    return formats
  }
}

function isNode(type: Type): boolean {
  return type.kind === 'element' || type.kind === 'xml-text' || isMarkerLike(type)
}

function isMarkerLike(type: Type): boolean {
  return type.kind === 'map' && type.get('__type', { withDeleted: true }) !== undefined
}
