import type { Editor } from '../editors/editor.ts'
import { joinRuns, textRun, type Child, type YNode } from '../node.ts'
import { splitLines } from '../write/replace.ts'
import type { Link } from './correspondence.ts'
import type { Part } from './outline.ts'
import { carryText, isLineEnd, lineEnd, type Three } from './text.ts'

/** For nodes inside a line. */
type CarryNode = (editor: Editor, nodes: Three<YNode>) => YNode

/** The children of each wanted line. The lines are taken as one text, since the caller may have split or joined some. */
export function carryLines(
  editor: Editor,
  carryNode: CarryNode,
  old: [stored: Part, seen: Part][],
  wanted: Part[],
): (readonly Child[])[] {
  if (old.length === 0) return wanted.map(({ node }) => node.children)
  const texts = {
    stored: textOf(old.map(([stored]) => stored)),
    seen: textOf(old.map(([, seen]) => seen)),
    wanted: textOf(wanted),
  }
  const lines: Child[][] = [[]]
  for (const child of carryText(texts, 'wanted', (nodes) => carryNode(editor, nodes))) {
    if (isLineEnd(child)) lines.push([])
    else lines.at(-1)!.push(child)
  }
  // A line that can hold nothing, such as an image, gets nothing that was hidden beside it.
  return wanted.map(({ node }, index) =>
    node.children.length > 0 || editor.holdsText?.(node) ? joinRuns(lines[index]!) : [],
  )
}

/** For lines that the format split or joined: what becomes of each stored line that stays. */
export function carryLink(editor: Editor, carryNode: CarryNode, link: Link, wanted: Part[]): Map<Part, YNode> {
  const nodes = new Map<Part, YNode>()
  if (wanted.length === 0) return nodes
  const stored = textOf(link.stored)
  const owners = new Map(stored.filter(isLineEnd).map(({ formats }, index) => [formats, link.stored[index]!]))
  const texts = {
    stored: stored.slice(0, -1),
    seen: textOf(link.seen).slice(0, -1),
    wanted: textOf(wanted).slice(0, -1),
  }

  let line: Child[] = []
  for (const child of [...carryText(texts, 'stored', (nodes) => carryNode(editor, nodes)), stored.at(-1)!]) {
    const part = owners.get(child.formats)
    if (!part) line.push(child)
    else {
      const children = line.flatMap((it) => (isLineEnd(it) ? splitLines(editor, part.node, textRun('\n')) : [it]))
      nodes.set(part, part.node.with({ children: joinRuns(children) }))
      line = []
    }
  }
  return nodes
}

function textOf(lines: Part[]): Child[] {
  return lines.flatMap(({ node }) => [...node.children, lineEnd()])
}
