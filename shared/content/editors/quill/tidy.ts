import { YrelayError } from '../../../errors.ts'
import { MAX_ELEMENTS } from '../../formats/budget.ts'
import { willGrow } from '../../growth.ts'
import { textRun, type YNode } from '../../node.ts'
import { part, TEXT_FORMATS, without } from './lines.ts'

/** Does to a changed part what Quill would do, and would then send as an edit of its own. */
export function tidy(node: YNode): YNode | undefined {
  if (node.name === 'line') {
    const isCode = Boolean(node.attributes.get('code-block'))
    const children = node.children.map((child) =>
      child.kind === 'run'
        ? textRun(child.text.replace(/\r\n?/g, '\n'), isCode ? without(child.formats, TEXT_FORMATS) : child.formats)
        : child,
    )
    return node.with({ children })
  }
  if (node.type === 'root') return node
  if (node.children.length === 0) return undefined
  if (node.name !== 'table') return node
  const width = node.nodes.reduce((widest, row) => Math.max(widest, row.children.length), 0)
  if (width * node.children.length > MAX_ELEMENTS)
    throw new YrelayError('too-large', `A table has more than ${MAX_ELEMENTS} cells`)
  for (const row of node.nodes) willGrow(width - row.children.length, 'element')
  const fill = (row: YNode): YNode[] => [
    ...row.nodes,
    ...Array.from({ length: width - row.children.length }, () => part('line', [])),
  ]
  return node.with({
    children: node.nodes.map((row) => (row.children.length < width ? row.with({ children: fill(row) }) : row)),
  })
}
