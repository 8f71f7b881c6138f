import type { YNode } from '../node.ts'
import type { Correspondence } from './correspondence.ts'
import type { Side } from './draft.ts'
import type { Part } from './outline.ts'

/**
 * Where in the stored root new nodes go, which the caller put into `parent` before the seen line with this number.
 * That is in the parent's counterpart or, if its neighbours are in a part that was not shown, beside others of their kind.
 */
export function findPlace(
  links: Correspondence,
  stored: Part,
  { parent, line, nodes }: { parent: Part; line: number; nodes: YNode[] },
): [Side, Part] | undefined {
  const [before, after] = [links.storedBefore(line), links.storedFrom(line)]
  const places: [Side, Part][] = []
  const climb = (side: Side, from: number, other: number): void => {
    for (let part = stored.lines[from]; part?.parent && !part.hasLine(other); part = part.parent)
      places.push([side, part])
  }
  if (links.storedFrom(parent.first) <= before) climb('after', before, after)
  if (links.storedBefore(parent.end) >= after) climb('before', after, before)

  const counterpart = links.counterpartOf(parent)
  if (places.length === 0 && counterpart && before !== after) return ['inside', counterpart]
  return (
    places.find(([, part]) => part.parent === counterpart) ??
    places.find(([, part]) => nodes.every((node) => part.parent!.hasPartLike(node)))
  )
}
