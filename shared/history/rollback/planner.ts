import { isDeepStrictEqual } from 'node:util'
import type { Id } from '../../content/tree/content.ts'
import { checkNesting } from '../../content/limits.ts'
import { isUserRecord } from '../../content/restore/roots.ts'
import type { Type } from '../../content/tree/tree.ts'
import { firstIndex } from '../../update/update.ts'
import { CopiedFormats } from '../reading/copied-formats.ts'
import type { MarkedEdit } from '../reading/edits.ts'
import { FormatHistory, type FormatChange, type FormatChanges } from '../reading/format-history.ts'
import { contentOf, type Piece, type Pieces } from '../reading/pieces.ts'
import { keepMarkers } from './markers.ts'
import { inOrder } from './order.ts'
import { PLAIN, type Formats, type Plan, type Step } from './plan.ts'
import { withReplacedTogether } from './replaced.ts'
import type { Judged, Selection } from './selection.ts'
import { keepStructure } from './structure.ts'

/** Works out what each type would hold without the selected edits. */
export class Planner {
  readonly #pieces: Pieces
  readonly #selection: Selection
  readonly #copiedFormats: CopiedFormats

  constructor(pieces: Pieces, selection: Selection) {
    this.#pieces = pieces
    this.#selection = selection
    this.#copiedFormats = new CopiedFormats(pieces)
  }

  /** `holder` is the piece that holds the type. */
  plan(type: Type, holder?: Piece, depth = 0): Plan {
    checkNesting(depth, 'The root')
    const family = this.#familyOf(type)
    const formats = new Map<Judged, Formats>()
    const lists = family.map((member) =>
      withReplacedTogether(this.#judgeSequence(member, member === type ? undefined : holder, formats)),
    )
    const possible = new Map<Judged, Step>()
    for (const judged of lists.flat()) {
      const step = judged.replacedBy ? undefined : this.#stepFor(judged, depth, formats.get(judged))
      if (step && (step.isInPlace || step.isWanted || step.plan)) possible.set(judged, step)
    }
    const steps = inOrder(this.#pieces, lists, possible)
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
      this.#planKey(plan, key, writes, depth, holder)
    }
    keepMarkers(plan, this.#selection.has)
    keepStructure(plan)
    return plan
  }

  /** Goes back through a key's writes to the last that is not undone. */
  #planKey(plan: Plan, key: string, writes: Judged[], depth: number, holder: Piece | undefined): void {
    const indexOf = (id: Id): number => writes.findIndex(({ piece }) => isDeepStrictEqual(piece.id, id))
    let first: Step | undefined
    plan.keys.set(key, undefined)
    for (let index = writes.length - 1; index >= 0; index--) {
      const { piece, replacedBy, staysDeleted, isInsertUndone } = writes[index]!
      const isCopy = piece.written !== piece.inserted
      // One that was overwritten counts again, since all the later writes are undone.
      if (staysDeleted && !piece.isOverwritten) {
        const isUndoneRestore = isCopy && piece.deleted!.author.restored && !writes[index - 1]?.piece.isOverwritten
        if (isUndoneRestore && index > 0 && writes[index - 1]!.piece.deleted) continue
        return
      }
      if (piece.item.kind === 'gone') continue
      const newest = (replacedBy && writes[indexOf(replacedBy)]) ?? writes[index]!
      first = this.#stepFor({ ...newest, isInsertUndone, staysDeleted: false }, depth)
      if (first.isWanted && holder && this.#goesWithCopy(piece, holder)) {
        if (isNode(plan.type)) plan.keys.set(key, first)
        return
      }
      if (first.isWanted) {
        plan.keys.set(key, first)
        plan.holdsOthersWork = true
        return
      }
      // A restore that stands has set aside all that was written between the original and its copy.
      const original = isCopy ? indexOf(this.#pieces.lineage.originalOf(piece.id).id) : -1
      if (original >= 0 && original < index && !this.#selection.has(piece.inserted)) index = original
    }
    // An editor's node that stays, because others wrote in it, needs the attributes that it was made with.
    if (first && first.piece.written === plan.written && isNode(plan.type))
      plan.keys.set(key, { ...first, isWanted: true })
  }

  /** Whether a write went with an earlier self of its type, and only a restore that is undone brought that back. */
  #goesWithCopy({ item: { parent } }: Piece, holder: Piece): boolean {
    if (parent.is(holder.item.type) || !this.#selection.has(holder.inserted)) return false
    const removal = this.#pieces.deleteOf(parent)
    return removal !== undefined && !this.#selection.has(removal)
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
    const earlier = type.item ? lineage.earlierOf(type.item.id) : []
    return [...earlier.flatMap((id) => tree.find(id)?.type ?? []).filter(({ item }) => item!.isDeleted), type]
  }

  #judgeSequence(type: Type, copy: Piece | undefined, formatsOf: Map<Judged, Formats>): Judged[] {
    const history = new FormatHistory()
    return this.#pieces.sequenceOf(type).flatMap((piece) => {
      const content = piece.item.kind === 'format' ? contentOf(piece) : undefined
      if (content?.kind === 'format') history.pass(piece, content.key, content.value ?? null)
      const parts = this.#judge(piece, copy)
      for (const part of content ? [] : parts) {
        if (part.staysDeleted || part.replacedBy) continue
        const changes = this.#copiedFormats.changesOf(part.piece, history.changes)
        if (changes.size > 0) formatsOf.set(part, this.#formatsFor(piece, changes))
      }
      return parts
    })
  }

  /** What a copy of its parent left out comes back only if both the parent's delete and that copy are undone. */
  #judge(piece: Piece, copy: Piece | undefined): Judged[] {
    if (!copy || piece.deleted) return this.#selection.judge(piece)
    const deleted = this.#selection.has(copy.inserted) ? this.#pieces.removalOf(piece) : copy.inserted
    return this.#selection
      .judge(piece)
      .flatMap((it) => (it.replacedBy ? it : this.#selection.judge({ ...it.piece, deleted })))
  }

  /** Each format goes back through its changes, for as long as they are selected. */
  #formatsFor({ deleted, written: { order: since } }: Piece, all: FormatChanges): Formats {
    const { has } = this.#selection
    const isLate = (edit: MarkedEdit): boolean => deleted !== undefined && edit.order >= deleted.order
    const formats = new Map<string, unknown>()
    for (const [key, changes] of all) {
      let index = firstIndex(changes, ({ edit }) => isLate(edit)) - 1
      for (; (index = beforeUndoneRestores(changes, index, has)) >= 0; index--) {
        const { edit, written, value } = changes[index]!
        // Text loses a format that it took from its neighbours, but gains none that ended before it was written.
        if (!(has(edit) || has(written)) || (value === null && edit.order <= since)) break
      }
      const value = changes[index]?.value ?? null
      if (value !== null) formats.set(key, value)
    }
    return formats
  }
}

/** Restores that took a format away and brought it back do not stand in the way of a rollback. */
function beforeUndoneRestores(changes: readonly FormatChange[], last: number, isSelected: Selection['has']): number {
  const isRestore = (change?: FormatChange): boolean =>
    change?.edit.author.restored === true && !isSelected(change.edit)
  let found = last
  for (let index = last; isRestore(changes[index]); index--)
    if (isDeepStrictEqual(changes[index - 1]?.value ?? null, changes[last]!.value)) found = index - 1
  return found
}

function isNode(type: Type): boolean {
  return type.kind === 'element' || type.kind === 'xml-text' || isMarkerLike(type)
}

function isMarkerLike(type: Type): boolean {
  return type.kind === 'map' && type.get('__type', { withDeleted: true }) !== undefined
}
