import type { Lists } from './lists.ts'
import { Siblings } from './siblings.ts'
import { NONE, type Table } from './table.ts'

/**
 * Orders these lists anew in O(n log n), however many of their items conflict.
 *
 * A list is a walk through the tree in which an item's parent is its origin, so only siblings need ordering. That gives
 * Yjs's order wherever an item's two origins were neighbours when it was written. Yjs's undo sometimes writes items for
 * which they were not, which is why the plain search is tried first.
 */
export function orderCrowded(crowded: Set<number>, table: Table, lists: Lists): void {
  const { origins, rights } = table
  const { first, next } = lists
  const siblings = new Siblings(table.rows)
  /** For each row, where in `rows` the items begin that have it as their right origin and share its origin, plus one. */
  const groupBefore = new Uint32Array(table.rows)
  const firstChild = new Uint32Array(table.rows)

  /** `rows` from `start` to before `end` have one origin. Returns the first of them, with the others linked to it. */
  function orderSiblings(rows: Uint32Array, start: number, end: number): number {
    const ready: number[] = []
    for (let index = start; index < end; index++) {
      const right = rights[rows[index]!]!
      if (index > start && rights[rows[index - 1]!] === right) continue
      if (isSibling(rows[index]!, right)) groupBefore[right] = index + 1
      else ready.push(index)
    }
    siblings.clear()
    for (let index = ready.pop(); index !== undefined; index = ready.pop()) {
      const right = rights[rows[index]!]!
      // Those with one right origin come by descending client, so each goes somewhere before the last.
      for (
        let stop = isSibling(rows[index]!, right) ? right : NONE;
        index < end && rights[rows[index]!] === right;
        index++
      ) {
        const row = rows[index]!
        siblings.insertAfter(siblings.lastBefore(stop, table.firstRows[table.clientIndexOf(row) + 1]!), row)
        if (groupBefore[row]) ready.push(groupBefore[row] - 1)
        stop = row
      }
    }
    return siblings.link(next)
  }

  function isSibling(row: number, other: number): boolean {
    return other !== NONE && origins[other] === origins[row] && lists.listOf[other] === lists.listOf[row]
  }

  for (const list of crowded) {
    const rows = rowsOf(lists, list).sort((a, b) => origins[a]! - origins[b]! || rights[a]! - rights[b]! || a - b)
    for (let start = 0, end = 1; start < rows.length; start = end++) {
      const origin = origins[rows[start]!]!
      while (end < rows.length && origins[rows[end]!] === origin) end++
      firstChild[origin] = orderSiblings(rows, start, end)
    }

    // Each item's children go between it and what follows it.
    first[list] = firstChild[NONE]!
    for (let row = first[list]; row !== NONE; row = next[row]!) {
      let child = firstChild[row]!
      if (child === NONE) continue
      while (next[child] !== NONE) child = next[child]!
      next[child] = next[row]!
      next[row] = firstChild[row]!
    }
  }
}

function rowsOf({ first, next }: Lists, list: number): Uint32Array {
  const rows: number[] = []
  for (let row = first[list]!; row !== NONE; row = next[row]!) rows.push(row)
  return Uint32Array.from(rows)
}
