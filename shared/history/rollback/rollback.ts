import { Edit, type Written } from '../../content/tree/edit.ts'
import { isUserRecord, rootsToChange } from '../../content/restore/roots.ts'
import { Root } from '../../content/root.ts'
import { Tree } from '../../content/tree/tree.ts'
import { tidyChanges } from '../../content/write/tidy.ts'
import { updateFor } from '../../content/write/update.ts'
import { YrelayError } from '../../errors.ts'
import { encode, merge, scan } from '../../update/index.ts'
import { openHistory, type StoredHistory } from '../history.ts'
import type { MarkedEdit } from '../reading/edits.ts'
import { Past, type Moment } from '../reading/past.ts'
import { Pieces } from '../reading/pieces.ts'
import { Planner } from './planner.ts'
import { Selection } from './selection.ts'
import { writePlan } from './write.ts'

export interface RollbackRequest {
  /** Whose edits to undo. Without it, everyone's. */
  author?: string | undefined
  from?: Moment | undefined
  to?: Moment | undefined
  roots?: readonly string[] | undefined
}

/** The edit that undoes some edits, and keeps all others. */
export function rollback(input: StoredHistory<Uint8Array> & RollbackRequest): Written {
  const past = new Past(openHistory(input))
  const isSelected = selectorFor(past, input)
  const tree = new Tree(past.history.update)
  const pieces = new Pieces(past, tree)
  const planner = new Planner(pieces, new Selection(pieces, isSelected))
  const edit = new Edit(tree)
  const changed = rootsToChange(tree, new Set(tree.rootNames), input.roots).filter((name) => {
    const { changes } = edit
    if (!isUserRecord(tree.root(name))) writePlan(edit, planner.plan(tree.root(name)))
    return edit.changes > changes
  })
  return { update: withinSchemas(tree, input.state, edit.encode(), changed), copies: edit.copies }
}

function selectorFor(past: Past, { author, from, to }: RollbackRequest): (edit: MarkedEdit) => boolean {
  const [first, end] = past.stretchOf(from, to)
  const { times } = past.history.marks
  const gap = past.history.gaps.find((gap) => first < end && times[first]! <= gap.to && gap.to <= times[end - 1]!)
  if (gap && author !== undefined) {
    const [start, stop] = [gap.from, gap.to].map((time) => new Date(time).toISOString())
    throw new YrelayError(
      'no-history',
      `Who edited between ${start} and ${stop} was not kept. Give a "from" after that stretch, or a "to" before it`,
    )
  }
  return ({ order, author: { user, unrecorded } }) =>
    order >= first && order < end && (author === undefined || (user === author && !unrecorded))
}

/** Adds what each root's editor would do to the nodes that changed, such as filling a cell that is now empty. */
function withinSchemas(tree: Tree, state: Uint8Array, update: Uint8Array, roots: string[]): Uint8Array {
  if (roots.length === 0) return update
  const parts = [scan(update)]
  const changed = new Tree(encode(merge([scan(state), ...parts])))
  for (const name of roots) {
    const { editor, node, stored, isYjs14 } = new Root(changed, name)
    if (!editor.tidy) continue
    const before = new Root(tree, name)
    const tidied = tidyChanges(editor, node, before.editor === editor ? before.node : undefined)!
    // Nodes that tidying left alone stay as they are stored, with an empty text that someone may be typing in.
    const least = tidyChanges({ ...editor, tidy: undefined }, tidied, node)!
    const more = updateFor(name, {
      tree: changed,
      editor,
      from: stored,
      to: editor.storage?.pack(least, isYjs14) ?? least,
    })
    if (more) parts.push(scan(more))
  }
  return encode(merge(parts))
}
