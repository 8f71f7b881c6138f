import { PLAIN, textRun, YNode, type Child } from '../../node.ts'
import type { Editor } from '../editor.ts'
import { nameOf } from './builder.ts'
import type { Schema } from './schema.ts'
import { tidyTable } from './tables.ts'

type Rules = Required<Pick<Editor, 'holdsText' | 'lineBreakIn' | 'hasFixedChildren' | 'tidy'>>

const CELL = /^table_?(cell|header)$/i
const ROW = /^table_?row$/i

/** What keeps a root within its schema while a write changes it. */
export function rulesOf(schema: Schema): Rules {
  const holds = (node: YNode, what: string): boolean => schema.nodes.get(nameOf(node))?.holds?.includes(what) ?? false
  const fill = (cell: YNode): YNode => {
    const name = holds(cell, 'tableParagraph') ? 'tableParagraph' : schema.paragraph
    return cell.with({ children: [emptyNode(schema, name)] })
  }

  return {
    holdsText: (node) => holds(node, 'inline') || holds(node, 'text'),
    lineBreakIn: (parent) => (holds(parent, 'inline') ? emptyNode(schema, schema.lineBreak) : undefined),
    hasFixedChildren: (node) => node.name === 'table' || ROW.test(nameOf(node)),
    tidy(node, before) {
      const [name, [first]] = [nameOf(node), node.children]
      const spec = schema.nodes.get(name)
      if (name === 'table' && node.nodes.every((row) => ROW.test(nameOf(row))))
        return tidyTable(node, (cell) => fill(emptyNode(schema, nameOf(cell))))
      if (CELL.test(name) && !first) return fill(node)
      if (spec?.least && !first) return name === 'doc' ? fill(node) : undefined
      if (spec?.first && ![spec.first, before?.nodes[0]?.name].includes(nameOf(first!)))
        return node.with({ children: [emptyNode(schema, spec.first), ...node.children] })
      // Text that moves into a code block leaves its marks and inline nodes behind, unless it had them there.
      const isCode = holds(node, 'text') && !(before && before.children.some((it) => !isPlainRun(it)))
      return isCode ? node.with({ children: node.children.flatMap((it) => asCode(schema, it)) }) : node
    },
  }
}

export function emptyNode(schema: Schema, name: string): YNode {
  const defaults = Object.entries(schema.nodes.get(name)?.attributes ?? {})
  return new YNode('element', { name, attributes: new Map(defaults.filter(([, value]) => value !== null)) })
}

function isPlainRun(child: Child): boolean {
  return child.kind === 'run' && Object.keys(child.formats).length === 0
}

function asCode(schema: Schema, child: Child): Child[] {
  if (child.kind === 'run') return [textRun(child.text, PLAIN)]
  return nameOf(child) === schema.lineBreak ? [textRun('\n')] : []
}
