import { YNode, type Child } from '../node.ts'
import { diffChildren, diffList } from './children.ts'
import { kindOf } from './equality.ts'
import { addMatch, type Match } from './sequences.ts'
import { Units } from './units.ts'

/** One node, or all the text and markers between two nodes. */
interface Group {
  node: Child
  start: number
  /** For text, what follows its first marker. */
  rest?: Units
}

/**
 * Like `diffChildren`, for text in which a marker starts each run. Lexical's binding can follow any change within
 * the text between two other nodes. It loses text that moves past such a node, or that loses its first marker.
 */
export function diffMarked(a: Units, b: Units, isMarker: (node: YNode) => boolean): Match[] {
  const [aGroups, bGroups] = [groupsOf(a.children, isMarker), groupsOf(b.children, isMarker)]
  const matches: Match[] = []
  for (const match of diffList(aGroups.map(nodeOf), bGroups.map(nodeOf))) {
    for (let offset = 0; offset < match.length; offset++) {
      const [old, wanted] = [aGroups[match.a + offset]!, bGroups[match.b + offset]!]
      addMatch(matches, { a: old.start, b: wanted.start, length: 1 })
      if (!old.rest || !wanted.rest) continue
      for (const { a, b, length } of diffChildren(old.rest, wanted.rest)) {
        addMatch(matches, { a: old.start + 1 + a, b: wanted.start + 1 + b, length })
      }
    }
  }
  return matches
}

const nodeOf = ({ node }: Group): Child => node

function groupsOf(children: readonly Child[], isMarker: (node: YNode) => boolean): Group[] {
  const isText = (child: Child | undefined): boolean =>
    child?.kind === 'run' || (child?.kind === 'node' && isMarker(child))
  const groups: Group[] = []
  for (let [index, start] = [0, 0]; index < children.length;) {
    const first = children[index++]!
    if (first.kind === 'run') start += first.text.length
    else if (first.kind !== 'node' || !isMarker(first)) groups.push({ node: first, start: start++ })
    else {
      const from = index
      while (isText(children[index])) index++
      const rest = new Units(children.slice(from, index))
      groups.push({ node: new YNode('text', { name: kindOf(first), children: rest.children }), start, rest })
      start += 1 + rest.length
    }
  }
  return groups
}
