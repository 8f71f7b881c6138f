import { append, paragraph } from '../../formats/inlines.ts'
import type { Block, Inline, List, ListItem, Marks, Omit } from '../../model.ts'
import type { Child, YNode } from '../../node.ts'
import { isObject } from '../../plain/json.ts'
import { textOf } from '../../plain/values.ts'
import { isQuillLink } from './delta.ts'
import { embedName, LINE_FORMATS, LINE_KINDS, TEXT_FORMATS } from './lines.ts'

export const MARKS = ['bold', 'italic', 'underline', 'strike', 'code'] as const
export const MAX_INDENT = 8

export function toModel(root: YNode, omit: Omit): Block[] {
  const blocks: Block[] = []
  /** The lists that the next item can go into, from the outermost. */
  let lists: { list: List; indent: number }[] = []

  function addItem(line: YNode, kind: unknown): void {
    const indent = Math.min(Number(line.attributes.get('indent')) || 0, MAX_INDENT)
    const ordered = kind === 'ordered'
    const item: ListItem = { blocks: [paragraph(contentOf(line, omit))] }
    if (kind === 'checked' || kind === 'unchecked') item.checked = kind === 'checked'
    lists = lists.filter((open) => open.indent < indent || (open.indent === indent && open.list.ordered === ordered))
    const last = lists.at(-1)
    if (last?.indent === indent) return void last.list.items.push(item)
    if (indent !== lists.length) omit('indent')
    const list: List = { type: 'list', ordered, items: [item] }
    ;(last?.list.items.at(-1)!.blocks ?? blocks).push(list)
    lists.push({ list, indent })
  }

  let previous: YNode | undefined
  for (const node of root.nodes) {
    const kind = LINE_KINDS.find((name) => node.attributes.get(name))
    const value = kind && node.attributes.get(kind)
    const last = kind && previous?.attributes.get(kind) ? blocks.at(-1) : undefined
    omitFormats(node, kind === 'list' ? [kind, 'indent'] : [kind], omit)
    previous = node
    if (kind !== 'list') lists = []

    if (node.name === 'video') omit('video')
    else if (node.name === 'table') blocks.push(tableOf(node, omit))
    else if (kind === 'list') addItem(node, value)
    else if (kind === 'code-block') {
      const text = codeOf(node, omit)
      if (last?.type === 'code') last.text += `\n${text}`
      else
        blocks.push({ type: 'code', ...(typeof value === 'string' && value !== 'plain' && { language: value }), text })
    } else if (kind === 'header') {
      const level = Math.min(Math.max(Math.trunc(Number(value)) || 1, 1), 6)
      blocks.push({ type: 'heading', level, content: contentOf(node, omit) })
    } else if (kind !== 'blockquote') blocks.push(paragraph(contentOf(node, omit)))
    else if (last?.type === 'quote') last.blocks.push(paragraph(contentOf(node, omit)))
    else blocks.push({ type: 'quote', blocks: [paragraph(contentOf(node, omit))] })
  }
  return blocks
}

function tableOf(table: YNode, omit: Omit): Block {
  const rows = table.nodes.map((row) =>
    row.nodes.map((cell) => {
      const align = (['center', 'right'] as const).find((side) => side === cell.attributes.get('align'))
      omitFormats(cell, align ? ['align'] : [], omit)
      return { header: false, ...(align && { align }), blocks: [paragraph(contentOf(cell, omit))] }
    }),
  )
  return { type: 'table', rows }
}

function omitFormats(line: YNode, shown: (string | undefined)[], omit: Omit): void {
  for (const [key, value] of line.attributes)
    if (value && !shown.includes(key) && !TEXT_FORMATS.includes(key)) omit(key)
}

function codeOf(line: YNode, omit: Omit): string {
  for (const child of line.children) if (child.kind !== 'run') omit(embedName(child) ?? 'embed')
  return textOf(line)
}

function contentOf(line: YNode, omit: Omit): Inline[] {
  const content: Inline[] = []
  for (const child of line.children) {
    const inline = inlineOf(child, omit)
    if (inline) append(content, inline)
  }
  return content
}

function inlineOf(child: Child, omit: Omit): Inline | undefined {
  const formats = Object.entries(child.formats).filter(([key, value]) => value && !LINE_FORMATS.includes(key))
  if (child.kind === 'run') {
    const marks: Marks = {}
    for (const [key, value] of formats) {
      const mark = MARKS.find((name) => name === key)
      if (mark) marks[mark] = true
      else if (key === 'link' && typeof value === 'string' && isQuillLink(value)) marks.link = { href: value }
      else omit(key)
    }
    return { type: 'text', text: child.text, marks }
  }
  const src = child.kind === 'embed' && isObject(child.value) ? child.value.image : undefined
  if (typeof src !== 'string') return void omit(embedName(child) ?? 'embed')
  const { alt } = child.formats
  for (const [key] of formats) if (key !== 'alt') omit(`image ${key}`)
  return { type: 'image', src, ...(typeof alt === 'string' && { alt }) }
}
