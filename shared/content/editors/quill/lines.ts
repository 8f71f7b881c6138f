import { YrelayError } from '../../../errors.ts'
import { formatOf, joinRuns, PLAIN, textRun, YNode, type Child, type Formats } from '../../node.ts'
import { isObject } from '../../plain/json.ts'

// Quill stores one flat text, in which each line end has the formats of its line. The editor's methods work on a node for each
// line, with those formats as its attributes. A `table` holds `row`s of lines, and a `video` stands between lines.

/** A line has at most one of these. */
export const LINE_KINDS = ['header', 'list', 'blockquote', 'code-block', 'table']
export const LINE_FORMATS = [...LINE_KINDS, 'indent', 'align', 'direction']
export const TEXT_FORMATS = 'bold italic underline strike code link color background font size script'.split(' ')

/**
 * Set on a root whose last line has no line end. An editor that opens an empty root keeps its own last line end
 * outside the document, and would show a stored one as an extra line.
 */
const IS_OPEN = 'quill:open'

export function part(
  name: 'line' | 'video' | 'table' | 'row',
  children: readonly Child[],
  attributes: Formats = PLAIN,
): YNode {
  return new YNode('element', { name, children, attributes: new Map(Object.entries(attributes)) })
}

/** The key of an embed, such as `image`. */
export function embedName(child: Child): string | undefined {
  if (child.kind === 'run') return undefined
  if (child.kind === 'node') return child.name ?? child.type
  return isObject(child.value) ? Object.keys(child.value)[0] : undefined
}

export function unpack(root: YNode): YNode {
  const last = root.children.at(-1)
  const isOpen = last?.kind !== 'run' || !last.text.endsWith('\n')
  const attributes = isOpen ? new Map([...root.attributes, [IS_OPEN, true]]) : root.attributes
  return root.with({ attributes, children: toParts(root.children) })
}

export function pack(root: YNode): YNode {
  const attributes = new Map(root.attributes)
  const children = toFlat(root.nodes)
  const last = root.nodes.at(-1)
  const isPlainLine = last?.name === 'line' && last.attributes.size === 0
  const canBeOpen = isPlainLine && (children.length === 1 || (last.children.length > 0 && !last.text.endsWith('\n')))
  if (attributes.delete(IS_OPEN) && canBeOpen) children.pop()
  return root.with({ attributes, children: joinRuns(children) })
}

export function toParts(children: readonly Child[]): YNode[] {
  const parts: YNode[] = []
  let line: Child[] = []
  let rows: { id: unknown; cells: YNode[] }[] = []
  const endTable = (): void => {
    if (rows.length > 0)
      parts.push(
        part(
          'table',
          rows.map(({ id, cells }) => part('row', cells, { table: id })),
        ),
      )
    rows = []
  }
  const endLine = (formats: Formats): void => {
    const { table: id, ...others } = formats
    if (id) {
      if (rows.at(-1)?.id !== id) rows.push({ id, cells: [] })
      rows.at(-1)!.cells.push(part('line', line, others))
    } else {
      endTable()
      parts.push(part('line', line, formats))
    }
    line = []
  }
  for (const child of children) {
    if (child.kind === 'run') {
      for (const [index, text] of child.text.split('\n').entries()) {
        if (index > 0) endLine(child.formats)
        if (text) line.push(textRun(text, child.formats))
      }
    } else if (embedName(child) === 'video' && line.length === 0) {
      endTable()
      parts.push(part('video', [child]))
    } else line.push(child)
  }
  if (line.length > 0) endLine(PLAIN)
  endTable()
  return parts
}

/** Each line gets its line end. */
export function toFlat(parts: YNode[]): Child[] {
  const rows = parts.flatMap((node) => (node.name === 'table' ? node.nodes : []))
  const taken = new Set(rows.map((row) => row.attributes.get('table')))
  let count = 0
  const newId = (): string => {
    while (taken.has(`row-${++count}`));
    return `row-${count}`
  }
  return parts.flatMap((node, index) => {
    if (node.name === 'video') return node.children
    if (node.name !== 'table') return flatLine(node, PLAIN)
    const cells = node.nodes.flatMap((row) => {
      const table = row.attributes.get('table') ?? newId()
      return row.nodes.flatMap((cell) => flatLine(cell, { table }))
    })
    // Quill would make one table of two.
    return parts[index - 1]?.name === 'table' ? [textRun('\n'), ...cells] : cells
  })
}

function flatLine(line: YNode, more: Formats): Child[] {
  const end = textRun('\n', { ...Object.fromEntries(line.attributes), ...more })
  const children = line.children.flatMap((child) => {
    if (child.kind !== 'run' || !child.text.includes('\n')) return child
    if (formatOf(more, 'table'))
      throw new YrelayError('invalid-request', "A cell of Quill's tables holds only one line")
    return child.text.split('\n').flatMap((text, index) => [...(index > 0 ? [end] : []), textRun(text, child.formats)])
  })
  return [...children, end]
}

export function without(formats: Formats, keys: readonly string[]): Formats {
  if (!keys.some((key) => Object.hasOwn(formats, key))) return formats
  return Object.fromEntries(Object.entries(formats).filter(([key]) => !keys.includes(key)))
}
