import { createHash } from 'node:crypto'
import { YrelayError } from '../../errors.ts'
import { scan, stateVectorOf, type StateVector } from '../../update/index.ts'
import { Edit } from '../tree/edit.ts'
import type { Editor } from '../editors/editor.ts'
import type { YNode } from '../node.ts'
import type { WriteRequest } from '../requests.ts'
import type { Tree } from '../tree/tree.ts'
import { applyDifference } from './apply.ts'
import { Merge } from './merge.ts'

/** A root in some state of the document, and what it is to become. Both are as they are stored. */
export interface Difference {
  tree: Tree
  editor: Editor
  from: YNode
  to: YNode
}

export function updateFor(root: string, { tree, editor, from, to }: Difference): Uint8Array | undefined {
  const edit = new Edit(tree)
  applyDifference({ edit, editor }, tree.root(root), from, to)
  return edit.isEmpty ? undefined : edit.encode()
}

/** For a difference that was found in the base. */
export function mergedUpdateFor(
  request: WriteRequest,
  { tree, editor, from, to }: Difference,
  present: { tree: Tree; state: Uint8Array | undefined },
): Uint8Array | undefined {
  const clocks = clocksOf(present.state)
  if ([...clocksOf(request.base)].some(([client, clock]) => (clocks.get(client) ?? 0) < clock))
    throw new YrelayError('conflict', 'The base is not an earlier state of this document. Read it again')

  const drawClient = clientsFor(request)
  for (;;) {
    const edit = new Edit(tree, drawClient)
    const merge = new Merge(tree, present.tree, editor)
    applyDifference({ edit, editor, merge }, tree.root(request.root), from, to)
    const update = edit.encode()
    const length = clocksOf(update).get(edit.client)

    if (length === undefined ? !merge.deletesLiveContent : length === clocks.get(edit.client)) return undefined
    // By chance, somebody else has this ID.
    if (length !== undefined && present.tree.knows(edit.client)) continue
    if (merge.conflict)
      throw new YrelayError('conflict', `${merge.conflict} since the base. Read the root again, and redo the change`)
    return update
  }
}

/** The client ID follows from the request, so the document itself shows whether this write was already made. */
function clientsFor({ root, change, base, baseName }: WriteRequest): () => number {
  let digest = createHash('sha256')
    .update(JSON.stringify([root, change]))
    .update(baseName ?? base!)
    .digest()
  return () => (digest = createHash('sha256').update(digest).digest()).readUInt32BE()
}

function clocksOf(update: Uint8Array | undefined): StateVector {
  return update ? stateVectorOf(scan(update)) : new Map<number, number>()
}
