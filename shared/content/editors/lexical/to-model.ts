import { appendLines, paragraph } from '../../formats/inlines.ts'
import type { Block, Cell, Inline, List, Marks, Omit } from '../../model.ts'
import type { YNode } from '../../node.ts'
import { childrenOf, classOf, isMarker, slotsOf, STANDARD, typeOf, type LexicalNode } from './nodes.ts'

/** By their bits in a text's `format`. */
const FORMATS = ['bold', 'italic', 'strike', 'underline', 'code'] as const
const OTHER_FORMATS = ['subscript', 'superscript', 'highlight', 'lowercase', 'uppercase', 'capitalize']

/** The blocks in an element. What is inline among them makes paragraphs. */
export function toModel(parent: YNode, omit: Omit): Block[] {
  const children = childrenOf(parent)
  const isLine = STANDARD.get(typeOf(parent))?.holds === 'line' || children.some(({ node }) => isMarker(node))
  const blocks = slotsOf(parent).flatMap(([, slot]) => blocksOf(slot, omit))
  let content: Inline[] | undefined
  for (const child of children) {
    const standard = STANDARD.get(child.type)
    if (standard ? standard.isIn === 'line' : isLine) {
      if (!content) blocks.push(paragraph((content = [])))
      addInline(content, child, {}, omit)
    } else {
      content = undefined
      for (const block of blocksOf(child.node, omit)) blocks.push(block)
    }
  }
  return blocks
}

function blocksOf(node: YNode, omit: Omit): Block[] {
  const { attributes } = node
  const type = typeOf(node)
  if (attributes.get('__format')) omit('alignment')
  if (attributes.get('__indent')) omit('indent')
  switch (type) {
    case 'paragraph':
      return filled(node, omit)
    case 'heading': {
      const level = Number(/^h([1-6])$/.exec(String(attributes.get('__tag')))?.[1] ?? 1)
      return [{ type: 'heading', level, content: contentOf(node, omit) }]
    }
    case 'quote':
      return [{ type: 'quote', blocks: filled(node, omit) }]
    case 'code': {
      const language = stringAt(node, '__language')
      const text = contentOf(node, omit).map((inline) =>
        inline.type === 'text' ? inline.text : inline.type === 'break' ? '\n' : '',
      )
      return [{ type: 'code', ...(language && { language }), text: text.join('') }]
    }
    case 'horizontalrule':
      return [{ type: 'rule' }]
    case 'list':
      return [listOf(node, omit)]
    case 'table':
      return [{ type: 'table', rows: node.nodes.map((row) => row.nodes.map((cell) => cellOf(cell, omit))) }]
    default: {
      const image = imageOf(node)
      if (!image) omit(type)
      return image ? [paragraph([image])] : toModel(node, omit)
    }
  }
}

function filled(node: YNode, omit: Omit): Block[] {
  const blocks = toModel(node, omit)
  return blocks.length > 0 ? blocks : [paragraph()]
}

function listOf(node: YNode, omit: Omit): List {
  const kind = node.attributes.get('__listType')
  const start = node.attributes.get('__start')
  const list: List = { type: 'list', ordered: kind === 'number', items: [] }
  if (list.ordered && typeof start === 'number' && start !== 1) list.start = start
  for (const item of node.nodes) {
    const blocks = filled(item, omit)
    const last = list.items.at(-1)
    if (item.attributes.get('__format')) omit('alignment')
    // A nested list has an item of its own, behind the item that it belongs to.
    if (last && typeOf(item.children[0]) === 'list') for (const block of blocks) last.blocks.push(block)
    else list.items.push({ ...(kind === 'check' && { checked: Boolean(item.attributes.get('__checked')) }), blocks })
  }
  return list
}

function cellOf(node: YNode, omit: Omit): Cell {
  const { attributes } = node
  const cell: Cell = { header: Boolean(attributes.get('__headerState')), blocks: filled(node, omit) }
  const [colspan, rowspan] = [Number(attributes.get('__colSpan')), Number(attributes.get('__rowSpan'))]
  if (colspan > 1) cell.colspan = colspan
  if (rowspan > 1) cell.rowspan = rowspan
  if (attributes.get('__backgroundColor')) omit('background')
  return cell
}

function contentOf(node: YNode, omit: Omit): Inline[] {
  const content: Inline[] = []
  for (const child of childrenOf(node)) addInline(content, child, {}, omit)
  return content
}

function addInline(content: Inline[], { node, type, text }: LexicalNode, around: Marks, omit: Omit): void {
  const image = imageOf(node)
  if (image) return void content.push(image)
  if (type === 'linebreak') return void content.push({ type: 'break' })
  if (!STANDARD.has(type) || type === 'mark') omit(type)
  if (classOf(node) === 'text') return appendLines(content, text, marksOf(node, around, omit))

  const isLink = type === 'link' || (type === 'autolink' && !node.attributes.get('__isUnlinked'))
  const title = stringAt(node, '__title')
  const marks = isLink ? { ...around, link: { href: stringAt(node, '__url'), ...(title && { title }) } } : around
  for (const child of childrenOf(node)) addInline(content, child, marks, omit)
}

function marksOf({ attributes }: YNode, around: Marks, omit: Omit): Marks {
  const format = Number(attributes.get('__format'))
  const marks = { ...around }
  for (const [bit, mark] of FORMATS.entries()) if (format & (1 << bit)) marks[mark] = true
  for (const [bit, name] of OTHER_FORMATS.entries()) if (format & (1 << (FORMATS.length + bit))) omit(name)
  if (attributes.get('__style')) omit('style')
  return marks
}

/** Lexical has no image of its own. Most apps copy this one from its playground. */
function imageOf(node: YNode): Inline | undefined {
  const [src, alt] = [stringAt(node, '__src'), stringAt(node, '__altText')]
  return typeOf(node) === 'image' && src ? { type: 'image', src, ...(alt && { alt }) } : undefined
}

function stringAt({ attributes }: YNode, key: string): string {
  const value = attributes.get(key)
  return typeof value === 'string' ? value : ''
}
