import type { MarkedEdit } from '../reading/edits.ts'
import type { Judged } from './selection.ts'

/** A surrogate pair. */
const LONGEST_LETTER = 2

/** What one edit deleted on both sides of what it inserted. */
interface Replaced {
  edit: MarkedEdit
  parts: Judged[]
  /** The first piece that the edit put in its place. */
  replacement?: Judged
}

/**
 * A content write puts its text behind the first letter of what it replaces, so whatever is later typed beside the new
 * text lies inside the old. This moves the old text, in one run, to just before the new, so that it comes back whole.
 * It passes only pieces that came after it went, so every moment keeps its order.
 */
export function withReplacedTogether(list: Judged[]): Judged[] {
  const found = findReplaced(list)
  if (found.size === 0) return list
  const moved = new Set([...found.values()].flatMap(({ parts }) => parts))
  return list.flatMap((it) => [...(found.get(it)?.parts ?? []), ...(moved.has(it) ? [] : [it])])
}

/** By their replacements. Those may have been replaced in turn. */
function findReplaced(list: Judged[]): Map<Judged, Replaced> {
  const found = new Map<Judged, Replaced>()
  /** First letters that only newer pieces have followed, with the latest edit last. */
  const open: Replaced[] = []
  const waiting = new Map<MarkedEdit, Replaced>()
  let current: Replaced | undefined
  let lastDelete: MarkedEdit | undefined

  for (const judged of list) {
    const { item, length, inserted, deleted } = judged.piece
    if (item.kind === 'format') continue
    while (open.length > 0 && inserted.order < open.at(-1)!.edit.order) {
      const closed = open.pop()!
      waiting.delete(closed.edit)
      if (closed.replacement) current = closed
    }
    if (current && deleted && inserted.order < current.edit.order && deleted.order <= current.edit.order) {
      current.parts.push(judged)
      if (deleted === current.edit) found.set(current.replacement!, current)
    } else {
      current = undefined
      const replaced = waiting.get(inserted)
      if (replaced) replaced.replacement ??= judged
      if (deleted && deleted !== lastDelete && deleted !== inserted && length <= LONGEST_LETTER) {
        open.push({ edit: deleted, parts: [judged] })
        waiting.set(deleted, open.at(-1)!)
      }
    }
    lastDelete = deleted
  }
  return found
}
