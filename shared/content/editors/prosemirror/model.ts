import { refusal } from '../../limits.ts'
import {
  MAX_ITEM_NUMBER,
  type Block,
  type Inline,
  type List,
  type ListItem,
  type Omit,
  type Table,
} from '../../model.ts'
import type { YNode } from '../../node.ts'
import type { JsonObject } from '../../plain/json.ts'
import { refuseNumberedTasks } from '../lists.ts'
import { nameOf, type Builder, type Placed } from './builder.ts'
import { imageToModel, inlineFromModel, inlineToModel, numberIn, omitAttributes } from './inline.ts'
import { plainText, splitAtImages, stringIn } from './inline.ts'
import { shownChildren } from './json.ts'
import type { Schema } from './schema.ts'
import { tableToModel } from './tables.ts'

/** Tiptap and plain ProseMirror have the same nodes, under names such as `bulletList` and `bullet_list`. */
export interface Dialect {
  schema: Schema
  /** Takes Tiptap's name. */
  nameFor: (name: string) => string
  /** The attribute with the first number of a list. */
  start: string
}

export function blocksToModel(dialect: Dialect, parent: YNode, omit: Omit): Block[] {
  const { schema, nameFor, start } = dialect
  const blocksIn = (node: YNode): Block[] => blocksToModel(dialect, node, omit)
  const isInline = (name: string): boolean => name === 'text' || name === schema.lineBreak
  const children = shownChildren(parent, omit)
  if (children.some((child) => isInline(nameOf(child))))
    return [{ type: 'paragraph', content: inlineToModel(schema, parent, omit) }]

  return (children as YNode[]).flatMap((node): Block[] => {
    const shows = (...keys: string[]): void => omitAttributes(schema, node, keys, omit)
    const items = (): ListItem[] =>
      node.nodes.map((item) => ({
        ...(item.name === 'taskItem' && { checked: item.attributes.get('checked') === true }),
        blocks: blocksIn(item),
      }))
    switch (node.name) {
      case 'paragraph':
        shows()
        return [{ type: 'paragraph', content: inlineToModel(schema, node, omit) }]
      case 'heading':
        shows('level')
        return [{ type: 'heading', level: numberIn(node, 'level', 6), content: inlineToModel(schema, node, omit) }]
      case 'blockquote':
        return [{ type: 'quote', blocks: blocksIn(node) }]
      case nameFor('codeBlock'):
        shows('language')
        return [{ type: 'code', language: stringIn(node, 'language'), text: node.text }]
      case nameFor('horizontalRule'):
        return [{ type: 'rule' }]
      case 'image':
        return [{ type: 'paragraph', content: [imageToModel(schema, node, omit)] }]
      case nameFor('bulletList'):
      case 'taskList':
        return [{ type: 'list', ordered: false, items: items() }]
      case nameFor('orderedList'): {
        shows(start)
        const first = numberIn(node, start, MAX_ITEM_NUMBER, 0)
        return [{ type: 'list', ordered: true, ...(first !== 1 && { start: first }), items: items() }]
      }
      case 'table':
        return [tableToModel(schema, node, blocksIn, omit)]
      default:
        omit(nameOf(node))
        return blocksIn(node)
    }
  })
}

export function blocksFromModel(dialect: Dialect, builder: Builder, all: Block[]): Placed[] {
  const { schema, nameFor, start } = dialect
  const hasInlineImages = schema.nodes.get('image')!.group === 'inline' || builder.has('paragraph > image')

  function node(name: string, attrs: JsonObject, children: Placed[], at: string | undefined, what = name): Placed {
    if (!schema.nodes.has(nameFor(name)) && !builder.has(nameFor(name)))
      throw refusal(at, `${schema.title} has no ${what}`)
    return builder.node(nameFor(name), attrs, children, at)
  }
  const paragraph = (at: string | undefined): Placed => node('paragraph', {}, [], at)

  function filled(blocks: Block[], at: string | undefined): Placed[] {
    const nodes = blocks.flatMap(convert)
    return nodes.length > 0 ? nodes : [paragraph(at)]
  }

  function line(name: string, attrs: JsonObject, content: Inline[], at: string | undefined): Placed[] {
    return (hasInlineImages ? [content] : splitAtImages(content)).map((part) => {
      if (!Array.isArray(part)) return inlineFromModel(builder, part)
      return node(
        name,
        attrs,
        part.map((inline) => inlineFromModel(builder, inline)),
        at,
      )
    })
  }

  function listItem({ checked, blocks, at }: ListItem): Placed {
    const children = filled(blocks, at)
    if (nameOf(children[0]!.child) !== 'paragraph') children.unshift(paragraph(at))
    return checked === undefined
      ? node('listItem', {}, children, at)
      : node('taskItem', { checked }, children, at, 'task lists')
  }

  function lists(list: List): Placed[] {
    const { ordered, start: first = 1, items, at } = list
    if (!builder.has(`${nameFor('orderedList')} > taskItem`)) refuseNumberedTasks(list, schema.title)
    if (ordered) return items.length > 0 ? [node('orderedList', { [start]: first }, items.map(listItem), at)] : []

    // Tasks and bullets cannot share a list.
    const groups: { name: string; items: Placed[] }[] = []
    for (const item of items) {
      const name = item.checked === undefined ? 'bulletList' : 'taskList'
      if (groups.at(-1)?.name !== name) groups.push({ name, items: [] })
      groups.at(-1)!.items.push(listItem(item))
    }
    return groups.map(({ name, items }) => node(name, {}, items, at))
  }

  function table({ rows, at }: Table): Placed[] {
    if (!schema.nodes.has('table') && !builder.has('table')) throw refusal(at, `${schema.title} has no tables`)
    const rowNodes = rows.map((cells) => {
      const cellNodes = cells.map(({ header, colspan = 1, rowspan = 1, align, blocks, at }) =>
        builder.node(
          nameFor(header ? 'tableHeader' : 'tableCell'),
          { colspan, rowspan, ...(align && { align }) },
          filled(blocks, at),
          at,
        ),
      )
      return builder.node(nameFor('tableRow'), {}, cellNodes, at)
    })
    return rows.length > 0 ? [builder.node('table', {}, rowNodes, at)] : []
  }

  function convert(block: Block): Placed[] {
    const { at } = block
    switch (block.type) {
      case 'paragraph':
        return line('paragraph', {}, block.content, at)
      case 'heading':
        return line('heading', { level: block.level }, block.content, at)
      case 'quote':
        return [node('blockquote', {}, filled(block.blocks, at), at)]
      case 'code':
        return [node('codeBlock', block.language ? { language: block.language } : {}, plainText(block.text, at), at)]
      case 'rule':
        return [node('horizontalRule', {}, [], at)]
      case 'list':
        return lists(block)
      case 'table':
        return table(block)
    }
  }
  return filled(all, undefined)
}
