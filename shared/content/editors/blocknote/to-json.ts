import { isSame } from '../../diff/equality.ts'
import type { Omit } from '../../model.ts'
import type { Formats, YNode } from '../../node.ts'
import type { JsonObject } from '../../plain/json.ts'
import { nameOf } from '../prosemirror/builder.ts'
import { attributesOf, shownChildren } from '../prosemirror/json.ts'
import { marksOf } from '../prosemirror/marks.ts'
import { isHeader, spanOf } from '../prosemirror/tables.ts'
import { partsOf, SCHEMA } from './schema.ts'

interface StyledText {
  type: 'text'
  text: string
  styles: JsonObject
}

/** As `editor.document` has it. */
export function blockToJson(block: YNode, omit: Omit): JsonObject {
  const { content, children } = partsOf(block)
  const { id, ...props } = attributesOf(SCHEMA, block, omit)
  const nested = children.map((child) => blockToJson(child, omit))
  if (!content) return { id, type: block.name === 'blockContainer' ? 'paragraph' : block.name, props, children: nested }

  const type = nameOf(content)
  const hasContent = content.children.length > 0 || SCHEMA.nodes.get(type)?.holds !== undefined
  return {
    id,
    type,
    props: attributesOf(SCHEMA, content, omit),
    content: type === 'table' ? tableToJson(content, omit) : hasContent ? inlineToJson([content], omit) : undefined,
    children: nested,
  }
}

function tableToJson(table: YNode, omit: Omit): JsonObject {
  const rows = table.nodes.map(({ nodes }) => nodes)
  const columnWidths = (rows[0] ?? []).flatMap((cell): unknown[] => {
    const widths = cell.attributes.get('colwidth')
    return Array.isArray(widths) ? widths : Array(spanOf(cell, 'colspan')).fill(null)
  })
  const headerColumns = (rows[0] ?? []).filter((_, index) => rows.every((row) => row[index] && isHeader(row[index])))
  const cellToJson = (cell: YNode): JsonObject => {
    const props = { ...attributesOf(SCHEMA, cell, omit), colwidth: undefined }
    if (cell.nodes.length > 1) omit('paragraphs in a cell')
    return { type: 'tableCell', content: inlineToJson(cell.nodes, omit), props }
  }
  return {
    type: 'tableContent',
    columnWidths,
    headerRows: rows.filter((row) => row.every(isHeader)).length || undefined,
    headerCols: headerColumns.length || undefined,
    rows: rows.map((row) => ({ cells: row.map(cellToJson) })),
  }
}

/** A line break, and the end of each line but the last, is a `\n` in the text before it. */
function inlineToJson(lines: YNode[], omit: Omit): JsonObject[] {
  const items: JsonObject[] = []
  let last: { text: StyledText; href: unknown; siblings: unknown[] } | undefined

  function addText(text: string, { styles, href }: { styles: JsonObject; href?: unknown }): void {
    if (last && last.href === href && isSame(last.text.styles, styles)) return void (last.text.text += text)
    const siblings = href === undefined ? items : last?.href === href ? last.siblings : []
    if (siblings !== items && siblings.length === 0) items.push({ type: 'link', href, content: siblings })
    last = { text: { type: 'text', text, styles }, href, siblings }
    last.siblings.push(last.text)
  }
  const addBreak = (): void => addText('\n', { styles: last?.text.styles ?? {}, href: last?.href })

  lines.forEach((line, index) => {
    if (index > 0) addBreak()
    for (const child of shownChildren(line, omit)) {
      if (child.kind === 'run') addText(child.text, stylesOf(child.formats, omit))
      else if (nameOf(child) === SCHEMA.lineBreak) addBreak()
      else {
        const node = child as YNode
        const content = node.children.length > 0 ? inlineToJson([node], omit) : undefined
        items.push({ type: node.name, props: attributesOf(SCHEMA, node, omit), content })
        last = undefined
      }
    }
  })
  return items
}

/** A style is a flag or one string. Other marks, such as comments, are not part of a block. */
function stylesOf(formats: Formats, omit: Omit): { styles: JsonObject; href?: unknown } {
  const styles: [string, unknown][] = []
  let href: unknown
  for (const { type, attrs } of marksOf(SCHEMA, formats)) {
    if (type === 'link') href = typeof attrs?.href === 'string' ? attrs.href : ''
    else if (!attrs) styles.push([type, true])
    else if (typeof attrs.stringValue === 'string') styles.push([type, attrs.stringValue])
    else omit(type)
  }
  return { styles: Object.fromEntries(styles), href }
}
