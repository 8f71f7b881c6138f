import { diffChildren } from '../diff/children.ts'
import { isSame } from '../diff/equality.ts'
import { Units } from '../diff/units.ts'
import type { Editor } from '../editors/editor.ts'
import { joinRuns, YNode, type Child } from '../node.ts'

/** Lets the editor tidy each node that differs from what it was before. The others become the very same objects. */
export function tidyChanges(editor: Editor, node: YNode, before: YNode | undefined): YNode | undefined {
  if (before && isSame(node, before))
    return isSame(node.formats, before.formats) ? before : before.with({ formats: node.formats })

  const earlier = new Map<number, Child>()
  if (before && node.nodes.length > 0) {
    const [old, wanted] = [new Units(before.children), new Units(node.children)]
    for (const { a, b, length } of diffChildren(old, wanted))
      for (const [offset, , child] of Units.zip(length, [old, a])) earlier.set(b + offset, child!)
  }
  let offset = 0
  const children = node.children.flatMap((child): Child[] => {
    const old = earlier.get(offset)
    offset += child.kind === 'run' ? child.text.length : 1
    const tidied = child.kind === 'node' ? tidyChanges(editor, child, old instanceof YNode ? old : undefined) : child
    return tidied ? [tidied] : []
  })
  const joined = node.with({ children: joinRuns(children) })
  return editor.tidy ? (editor.tidy(joined, before) ?? (node.type === 'root' ? joined : undefined)) : joined
}
