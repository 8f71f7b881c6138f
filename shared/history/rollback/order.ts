import type { Id } from '../../content/content.ts'
import { IdMap } from '../reading/id-map.ts'
import type { Judged } from './selection.ts'

/**
 * Leaves out each piece that a copy has replaced. A copy is in another place than its original, or in another parent,
 * so what was deleted beside the original moves to the copy. `lists` are the sequences of a type's family.
 */
export function inOrder(lists: Judged[][]): Judged[] {
  const all = lists.flat()
  if (!all.some(({ copy }) => copy)) return all
  const newest = new IdMap<Judged>()
  for (const judged of all)
    if (!judged.copy && judged.piece.written !== judged.piece.inserted)
      newest.set(judged.piece.id, judged.piece.length, judged)
  const find = ({ client, clock }: Id, offset: number): Judged | undefined =>
    newest.get({ client, clock: clock + offset }).value

  const [before, behind] = [new Map<Judged, Judged[]>(), new Map<Judged, Judged[]>()]
  const moveTo = (side: typeof before, copy: Judged, pieces: Judged[]): void => {
    if (!side.has(copy)) side.set(copy, [])
    for (const piece of pieces) side.get(copy)!.push(piece)
  }
  const fixed: Judged[] = []
  for (const list of lists) {
    let [left, movable]: [Judged | undefined, number] = [undefined, fixed.length]
    for (const judged of list) {
      const { piece, copy } = judged
      const first = copy && piece.item.isDeleted ? find(copy, 0) : undefined
      if (first) {
        moveTo(before, first, fixed.splice(movable))
        left = find(copy!, piece.length - 1) ?? first
      } else if (!piece.item.isDeleted || piece.written !== piece.inserted) {
        movable = fixed.push(judged)
        left = undefined
      } else if (left) moveTo(behind, left, [judged])
      else fixed.push(judged)
    }
  }
  return fixed.flatMap((judged) => [...(before.get(judged) ?? []), judged, ...(behind.get(judged) ?? [])])
}
