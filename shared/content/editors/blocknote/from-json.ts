import { z } from 'zod'
import { refusal } from '../../limits.ts'
import { textRun } from '../../node.ts'
import { isObject, parseWith, type JsonObject } from '../../plain/json.ts'
import type { Builder, Placed } from '../prosemirror/builder.ts'
import { plainText } from '../prosemirror/inline.ts'
import { Attributes } from '../prosemirror/json.ts'
import type { Mark } from '../prosemirror/marks.ts'
import { layOut } from '../prosemirror/tables.ts'
import { blockOf, COLUMN_BLOCKS, SCHEMA } from './schema.ts'

// Blocks as `editor.document` gives them, and the short forms that `insertBlocks` takes.

const List = z.array(z.unknown())
const Custom = z.strictObject({
  type: z.string().min(1),
  props: Attributes.default({}),
  content: z.unknown().optional(),
})
const Block = Custom.extend({
  id: z.string().min(1).optional(),
  type: Custom.shape.type.default('paragraph'),
  children: List.default([]),
})
const Text = z.strictObject({ type: z.literal('text'), text: z.string(), styles: Attributes.default({}) })
const Link = z.strictObject({ type: z.literal('link'), href: z.string(), content: z.unknown() })
const Spans = z.object({ colspan: z.int().min(1).default(1), rowspan: z.int().min(1).default(1) })
const Table = z.strictObject({
  type: z.literal('tableContent'),
  columnWidths: z.array(z.number().nullable()).default([]),
  headerRows: z.int().default(0),
  headerCols: z.int().default(0),
  rows: z.array(z.strictObject({ cells: List })),
})

/** `repeatedIds` are those that the root has twice already. */
export function blocksFromJson(builder: Builder, json: unknown, repeatedIds: ReadonlySet<unknown>): Placed[] {
  const ids = new Set<string>()

  function block(value: unknown, at: string): Placed {
    const { id, type, props, content, children } = parseWith(Block, value, at)
    if (id !== undefined && ids.has(id) && !repeatedIds.has(id)) throw refusal(`${at}/id`, 'another block has this ID')
    if (id !== undefined) ids.add(id)
    const nested = children.map((child, index) => block(child, `${at}/children/${index}`))
    if (COLUMN_BLOCKS.includes(type)) return builder.node(type, id ? { id, ...props } : props, nested, at)
    if (type === 'blockGroup' || type === 'text') throw refusal(`${at}/type`, `"${type}" is not a block`)
    const inner = type === 'table' ? rows(content, `${at}/content`) : inline(content, `${at}/content`, type, [])
    return blockOf(builder, builder.node(type, props, inner, at), nested, id)
  }

  function inline(value: unknown, at: string, parent: string, outer: Mark[]): Placed[] {
    if (value === undefined) return []
    if (typeof value === 'string') return text(value, outer, parent, at)
    return parseWith(List, value, at).flatMap((item, index) => {
      const here = `${at}/${index}`
      if (typeof item === 'string') return text(item, outer, parent, here)
      if (isObject(item) && item.type === 'text') {
        const { text: string, styles } = parseWith(Text, item, here)
        return text(string, [...outer, ...marksOf(styles, here)], parent, here)
      }
      if (isObject(item) && item.type === 'link') {
        const { href, content } = parseWith(Link, item, here)
        return inline(content, `${here}/content`, parent, [...outer, { type: 'link', attrs: { href } }])
      }
      const { type, props, content } = parseWith(Custom, item, here)
      return [builder.node(type, props, inline(content, `${here}/content`, type, []), here)]
    })
  }

  function text(string: string, marks: Mark[], parent: string, at: string): Placed[] {
    if (marks.length === 0 && parent === 'codeBlock') return plainText(string, at)
    const formats = builder.formats(marks, at)
    return string.split(/(\n)/).flatMap((part) => {
      return part === '\n'
        ? [builder.node(SCHEMA.lineBreak, {}, [], at)]
        : part
          ? [{ child: textRun(part, formats), at }]
          : []
    })
  }

  function rows(value: unknown, at: string): Placed[] {
    const { columnWidths, headerRows, headerCols, rows } = parseWith(Table, value, at)
    const cells = rows.map((row, i) =>
      row.cells.map((cell, j) => {
        const here = `${at}/rows/${i}/cells/${j}`
        const { props, content } = isObject(cell) ? parseWith(Custom, cell, here) : { props: {}, content: cell }
        const spans = parseWith(Spans, props, `${here}/props`)
        return {
          ...spans,
          props,
          here,
          line: inline(content, isObject(cell) ? `${here}/content` : here, 'tableParagraph', []),
        }
      }),
    )
    return layOut(cells).map(({ columns }, i) => {
      const nodes = cells[i]!.map(({ props, colspan, line, here }, j) => {
        const widths = columnWidths.slice(columns[j], columns[j]! + colspan)
        const attrs = { ...props, colwidth: widths.some(Boolean) ? widths : null }
        const name = i < headerRows || j < headerCols ? 'tableHeader' : 'tableCell'
        return builder.node(name, attrs, [builder.node('tableParagraph', {}, line, here)], here)
      })
      return builder.node('tableRow', {}, nodes, `${at}/rows/${i}`)
    })
  }

  return parseWith(List, json).map((value, index) => block(value, `/${index}`))
}

function marksOf(styles: JsonObject, at: string): Mark[] {
  return Object.entries(styles).flatMap(([type, value]): Mark[] => {
    if (value === false || value === null) return []
    const takesString = SCHEMA.marks.has(type) ? type.endsWith('Color') : typeof value === 'string'
    if (type === 'link' || typeof value !== (takesString ? 'string' : 'boolean'))
      throw refusal(`${at}/styles`, `"${type}" is not a style with such a value`)
    return [takesString ? { type, attrs: { stringValue: value } } : { type }]
  })
}
