import { refusal } from '../../limits.ts'
import { MAX_ITEM_NUMBER, type Block, type Cell, type Inline, type List, type Omit } from '../../model.ts'
import type { YNode } from '../../node.ts'
import type { JsonObject } from '../../plain/json.ts'
import { refuseNumberedTasks } from '../lists.ts'
import { nameOf, type Builder, type Placed } from '../prosemirror/builder.ts'
import { inlineFromModel, inlineToModel, numberIn, omitAttributes } from '../prosemirror/inline.ts'
import { plainText, splitAtImages, stringIn } from '../prosemirror/inline.ts'
import { tableToModel } from '../prosemirror/tables.ts'
import { blockOf, partsOf, SCHEMA } from './schema.ts'

const LIST_ITEMS = ['bulletListItem', 'numberedListItem', 'checkListItem']
const SHOWN = ['level', 'start', 'checked', 'language', 'url', 'name', 'caption']

/** Only list items and quotes nest in the model. The children of other blocks follow them. */
export function blocksToModel(nodes: YNode[], omit: Omit): Block[] {
  const blocks: Block[] = []
  let open: { name: string; list: List } | undefined
  for (const node of nodes) {
    const { content, children } = partsOf(node)
    const name = nameOf(content ?? node)
    const [own, nested] = [content ? contentToModel(content, omit) : [], blocksToModel(children, omit)]
    if (!content) omit(name)
    if (content && LIST_ITEMS.includes(name)) {
      if (open?.name !== name) {
        const start = numberIn(content, 'start', MAX_ITEM_NUMBER, 0)
        open = {
          name,
          list: { type: 'list', ordered: name === 'numberedListItem', ...(start !== 1 && { start }), items: [] },
        }
        blocks.push(open.list)
      }
      const task = name === 'checkListItem' && { checked: content.attributes.get('checked') === true }
      open.list.items.push({ ...task, blocks: [...own, ...nested] })
      continue
    }
    open = undefined
    if (name === 'quote') blocks.push({ type: 'quote', blocks: [...own, ...nested] })
    else for (const block of [...own, ...nested]) blocks.push(block)
    if (content && name !== 'quote' && nested.length > 0) omit('nesting')
  }
  return blocks
}

function contentToModel(node: YNode, omit: Omit): Block[] {
  const name = nameOf(node)
  const lineOf = (line: YNode): Block => ({ type: 'paragraph', content: inlineToModel(SCHEMA, line, omit) })
  if (['paragraph', 'quote', 'heading', 'codeBlock', 'divider', 'image', 'table', ...LIST_ITEMS].includes(name))
    omitAttributes(SCHEMA, node, SHOWN, omit)
  else omit(name)

  switch (name) {
    case 'heading':
      return [{ type: 'heading', level: numberIn(node, 'level', 6), content: inlineToModel(SCHEMA, node, omit) }]
    case 'codeBlock': {
      const language = stringIn(node, 'language')
      return [{ type: 'code', language: language === 'text' ? undefined : language, text: node.text }]
    }
    case 'divider':
      return [{ type: 'rule' }]
    case 'image': {
      const [src = '', alt, title] = ['url', 'name', 'caption'].map((key) => stringIn(node, key))
      return [{ type: 'paragraph', content: [{ type: 'image', src, alt, title }] }]
    }
    case 'table':
      return [tableToModel(SCHEMA, node, (cell) => cell.nodes.map(lineOf), omit)]
    default:
      return node.children.length > 0 || SCHEMA.nodes.get(name)?.holds ? [lineOf(node)] : []
  }
}

export function blocksFromModel(builder: Builder, all: Block[]): Placed[] {
  const textNode = (name: string, props: JsonObject, content: Inline[], at: string | undefined): Placed =>
    builder.node(
      name,
      props,
      content.map((inline) => inlineFromModel(builder, inline)),
      at,
    )

  function lines(name: string, props: JsonObject, content: Inline[], at: string | undefined): Placed[] {
    return splitAtImages(content).map((part) => {
      if (Array.isArray(part)) return blockOf(builder, textNode(name, props, part, at))
      return blockOf(
        builder,
        builder.node('image', { url: part.src, name: part.alt ?? '', caption: part.title ?? '' }, [], at),
      )
    })
  }

  /** A block with the text of the first paragraph, and all else as its children. */
  function parent(name: string, props: JsonObject, blocks: Block[], at: string | undefined): Placed {
    const [first, ...rest] = blocks
    if (first?.type !== 'paragraph') return blockOf(builder, textNode(name, props, [], at), blocks.flatMap(convert))
    const image = first.content.findIndex(({ type }) => type === 'image')
    if (image >= 0) rest.unshift({ ...first, content: first.content.slice(image) })
    const own = image >= 0 ? first.content.slice(0, image) : first.content
    return blockOf(builder, textNode(name, props, own, at), rest.flatMap(convert))
  }

  function cell({ header, colspan = 1, rowspan = 1, align = 'left', blocks, at }: Cell): Placed {
    const paragraphs = blocks.map((block) => {
      if (block.type !== 'paragraph' || block.content.some(({ type }) => type === 'image'))
        throw refusal(block.at ?? at, 'BlockNote takes only text in the cell of a table')
      return textNode('tableParagraph', {}, block.content, at)
    })
    if (paragraphs.length === 0) paragraphs.push(textNode('tableParagraph', {}, [], at))
    return builder.node(
      header ? 'tableHeader' : 'tableCell',
      { colspan, rowspan, textAlignment: align },
      paragraphs,
      at,
    )
  }

  function convert(block: Block): Placed[] {
    const { at } = block
    switch (block.type) {
      case 'paragraph':
        return lines('paragraph', {}, block.content, at)
      case 'heading':
        return lines('heading', { level: block.level }, block.content, at)
      case 'quote':
        return [parent('quote', {}, block.blocks, at)]
      case 'code':
        return [
          blockOf(
            builder,
            builder.node('codeBlock', { language: block.language ?? 'text' }, plainText(block.text, at), at),
          ),
        ]
      case 'rule':
        return [blockOf(builder, builder.node('divider', {}, [], at))]
      case 'list':
        refuseNumberedTasks(block, SCHEMA.title)
        return block.items.map(({ checked, blocks, at }, index) => {
          if (checked !== undefined) return parent('checkListItem', { checked }, blocks, at)
          if (!block.ordered) return parent('bulletListItem', {}, blocks, at)
          return parent('numberedListItem', { start: index === 0 ? block.start : undefined }, blocks, at)
        })
      case 'table': {
        const rows = block.rows.map((cells) => builder.node('tableRow', {}, cells.map(cell), at))
        return rows.length > 0 ? [blockOf(builder, builder.node('table', {}, rows, at))] : []
      }
    }
  }
  return all.length > 0 ? all.flatMap(convert) : lines('paragraph', {}, [], undefined)
}
