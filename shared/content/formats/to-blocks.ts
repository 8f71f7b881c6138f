import { refusal } from '../limits.ts'
import {
  ALIGNMENTS,
  MAX_SPAN,
  type Block,
  type Cell,
  type Code,
  type Heading,
  type Image,
  type List,
  type ListItem,
  type Marks,
} from '../model.ts'
import { MAX_ELEMENT_DEPTH, tooDeep, type Budget } from './budget.ts'
import { isBlank, place, styleOf, type Element, type Node } from './element.ts'
import { Flow, type Inherited } from './flow.ts'
import { isSafeImage, isSafeLink } from './urls.ts'

const tags = (names: string): string[] => names.split(' ')

const MARK_OF_TAG = new Map([
  ...tags('b strong').map((tag) => [tag, 'bold'] as const),
  ...tags('i em cite dfn var').map((tag) => [tag, 'italic'] as const),
  ...tags('u ins').map((tag) => [tag, 'underline'] as const),
  ...tags('s del strike').map((tag) => [tag, 'strike'] as const),
  ...tags('code kbd samp tt').map((tag) => [tag, 'code'] as const),
])
/** These only group or style what is in them: within a line, and as blocks. */
const SPANS = new Set(tags('span font label small big abbr time data bdi nobr wbr'))
const DIVISIONS = new Set(
  tags('html head body div main section article aside header footer nav address center hgroup figure figcaption'),
)
/** These say nothing that a reader would see. */
export const METADATA = new Set(tags('title meta link base style colgroup'))

/** Reads a tree of elements into the model, and refuses what the model has no place for. */
export function toBlocks(nodes: Node[], budget: Budget): Block[] {
  const flow = new Flow()
  new Reader(budget).read(nodes, { marks: {}, keepsSpaces: false, at: place(1, 1), depth: 0 }, flow)
  return flow.finish()
}

class Reader {
  readonly #budget: Budget
  /** The list item that a checkbox would belong to. */
  #item: ListItem | undefined

  constructor(budget: Budget) {
    this.#budget = budget
  }

  read(nodes: Node[], inherited: Inherited, flow: Flow): void {
    const { link } = inherited.marks
    for (const node of nodes) {
      if (typeof node === 'string') {
        if (link) this.#budget.addAddress(link.href + (link.title ?? ''))
        flow.addText(node, inherited)
      } else if (!isMetadata(node)) this.#readElement(node, inherit(node, inherited), flow)
    }
  }

  #readElement(element: Element, inherited: Inherited, flow: Flow): void {
    const { tag, children, at } = element
    if (MARK_OF_TAG.has(tag) || SPANS.has(tag)) return this.read(children, inherited, flow)
    if (DIVISIONS.has(tag)) {
      flow.endParagraph()
      this.read(children, inherited, flow)
      return flow.endParagraph()
    }
    if (/^h[1-6]$/.test(tag)) return flow.addBlock(this.#heading(element, inherited))
    switch (tag) {
      case 'p':
        return this.#blocks(element, inherited).forEach((block) => flow.addBlock(block))
      case 'blockquote':
        return flow.addBlock({ type: 'quote', blocks: this.#blocks(element, inherited), at })
      case 'ul':
      case 'ol':
        return this.#readList(element, inherited, flow)
      case 'table':
        return this.#readTable(element, inherited, flow)
      case 'pre':
        return flow.addBlock(codeBlock(element))
      case 'hr':
        return flow.addBlock({ type: 'rule', at })
      case 'br':
        return flow.addBreak(inherited)
      case 'img':
        return flow.addInline(this.#image(element, inherited))
      case 'a':
        return this.#readLink(element, inherited, flow)
      case 'input':
        return this.#readCheckbox(element)
      default:
        throw refusal(at, `<${tag.slice(0, 40)}> cannot be kept. If it is meant as text, write its < as &lt;`)
    }
  }

  /** At least one, since editors have no container without a place to type. */
  #blocks({ children, at }: Element, inherited: Inherited): Block[] {
    const flow = new Flow()
    this.read(children, inherited, flow)
    const blocks = flow.finish()
    return blocks.length > 0 ? blocks : [{ type: 'paragraph', content: [], at }]
  }

  #heading(element: Element, inherited: Inherited): Heading {
    const [first, second] = this.#blocks(element, inherited)
    if (first?.type !== 'paragraph' || second) throw refusal((second ?? first)?.at, 'a heading cannot hold blocks')
    return { type: 'heading', level: Number(element.tag[1]), content: first.content, at: element.at }
  }

  #readLink({ attributes, children, at }: Element, inherited: Inherited, flow: Flow): void {
    const href = attributes.get('href')?.replace(/[\t\n\r]/g, '')
    if (href === undefined) return this.read(children, inherited, flow)
    if (!isSafeLink(href)) throw refusal(at, 'a link must be relative, or use http, https, ftp, mailto, tel or sms')
    const title = attributes.get('title')
    const { size } = flow
    this.read(children, { ...inherited, marks: { ...inherited.marks, link: { href, ...(title && { title }) } } }, flow)
    if (flow.size === size && children.length === 0) throw refusal(at, 'a link without text cannot be kept')
  }

  #image({ attributes, at }: Element, { marks }: Inherited): Image {
    const [src = '', alt, title] = ['src', 'alt', 'title'].map((name) => attributes.get(name))
    if (!isSafeImage(src)) throw refusal(at, 'an image must be relative, use http or https, or be a bitmap in data:')
    if (marks.link) throw refusal(at, 'an image in a link cannot be kept')
    this.#budget.addAddress(src + (title ?? ''))
    return { type: 'image', src, ...(alt && { alt }), ...(title && { title }), at }
  }

  #readCheckbox({ attributes, at }: Element): void {
    if (attributes.get('type')?.toLowerCase() !== 'checkbox' || !this.#item) {
      throw refusal(at, '<input> can be kept only as the checkbox of a list item')
    }
    this.#item.checked ??= attributes.has('checked')
    this.#item = undefined
  }

  #readList(element: Element, inherited: Inherited, flow: Flow): void {
    const start = Number.parseInt(element.attributes.get('start') ?? '1')
    const list: List = { type: 'list', ordered: element.tag === 'ol', items: [], at: element.at }
    if (list.ordered && Number.isSafeInteger(start) && start !== 1) list.start = start
    for (const child of element.children) {
      if (isBlank(child)) continue
      const last = list.items.at(-1)
      if (typeof child !== 'string' && child.tag === 'li') list.items.push(this.#listItem(child, inherited))
      // Some editors put a nested list after its item, and not in it.
      else if (last)
        for (const block of this.#blocks({ ...element, children: [child] }, inherited)) last.blocks.push(block)
      else throw refusal(typeof child === 'string' ? element.at : child.at, 'a list must start with <li>')
    }
    if (list.items.length > 0) flow.addBlock(list)
  }

  #listItem(element: Element, inherited: Inherited): ListItem {
    const item: ListItem = { blocks: [], at: element.at }
    // As Tiptap, Lexical and Quill write a task.
    const state = ['data-checked', 'aria-checked', 'data-list']
      .map((name) => element.attributes.get(name))
      .find(Boolean)
    if (state === 'true' || state === 'checked') item.checked = true
    if (state === 'false' || state === 'unchecked') item.checked = false
    this.#item = item
    item.blocks = this.#blocks(element, inherit(element, inherited))
    this.#item = undefined
    return item
  }

  #readTable(element: Element, inherited: Inherited, flow: Flow): void {
    const rows: Cell[][] = []
    const readPart = (part: Element, around: Inherited): void => {
      for (const child of part.children) {
        if (isBlank(child)) continue
        if (typeof child === 'string') throw refusal(part.at, 'text in a table must be in a cell')
        const inner = inherit(child, around)
        if (child.tag === 'tr') rows.push([])
        if (['thead', 'tbody', 'tfoot', 'tr'].includes(child.tag)) readPart(child, inner)
        else if (part.tag === 'tr' && ['td', 'th'].includes(child.tag)) rows.at(-1)!.push(this.#cell(child, inner))
        else if (child.tag === 'caption') this.#blocks(child, inner).forEach((block) => flow.addBlock(block))
        else if (!METADATA.has(child.tag)) throw refusal(child.at, 'content in a table must be in a cell')
      }
    }
    readPart(element, inherited)
    if (rows.some((row) => row.length > 0)) flow.addBlock({ type: 'table', rows, at: element.at })
  }

  #cell(element: Element, inherited: Inherited): Cell {
    const { tag, attributes, at } = element
    const cell: Cell = { header: tag === 'th', blocks: this.#blocks(element, inherited), at }
    for (const name of ['colspan', 'rowspan'] as const) {
      const span = Number.parseInt(attributes.get(name) ?? '1')
      if (span > MAX_SPAN) throw refusal(at, `${name} may be at most ${MAX_SPAN}`)
      if (span > 1) cell[name] = span
    }
    const given = styleOf(element).get('text-align') ?? attributes.get('align')?.toLowerCase()
    const align = ALIGNMENTS.find((name) => name === given)
    return align ? { ...cell, align } : cell
  }
}

/** Without attributes, these three say nothing, so they are more likely a placeholder in prose. */
function isMetadata({ tag, attributes }: Element): boolean {
  return METADATA.has(tag) && (attributes.size > 0 || !['meta', 'link', 'base'].includes(tag))
}

function inherit(element: Element, around: Inherited): Inherited {
  const { tag, attributes, at } = element
  const depth = around.depth + (tag === 'html' || tag === 'body' ? 0 : 1)
  if (depth > MAX_ELEMENT_DEPTH) throw tooDeep(at)
  const style = styleOf(element)
  if (attributes.has('hidden') || style.get('display') === 'none') throw refusal(at, 'hidden content cannot be kept')
  const mark = MARK_OF_TAG.get(tag)
  const marks: Marks = mark ? { ...around.marks, [mark]: true } : around.marks
  const whiteSpace = style.get('white-space')
  const keepsSpaces = whiteSpace ? /^(pre|break-spaces)/.test(whiteSpace) : (element.keepsSpaces ?? around.keepsSpaces)
  return { marks: style.size > 0 ? withStyle(marks, style) : marks, keepsSpaces, at, depth }
}

/** Word processors write marks as styles. */
function withStyle(around: Marks, style: ReadonlyMap<string, string>): Marks {
  const marks = { ...around }
  const weight = style.get('font-weight') ?? ''
  const decoration = style.get('text-decoration') ?? style.get('text-decoration-line') ?? ''
  if (/^(bold|[6-9]00)/.test(weight)) marks.bold = true
  if (/^(normal|[1-5]00)/.test(weight)) delete marks.bold
  if (style.get('font-style') === 'italic') marks.italic = true
  if (decoration.includes('underline')) marks.underline = true
  if (decoration.includes('line-through')) marks.strike = true
  return marks
}

function codeBlock(pre: Element): Code {
  let language: string | undefined
  const textOf = (node: Node, depth: number): string => {
    if (typeof node === 'string') return node
    if (node.tag === 'br') return '\n'
    if (depth > MAX_ELEMENT_DEPTH) throw tooDeep(node.at)
    if (node !== pre && node.tag !== 'code' && node.tag !== 'span') {
      throw refusal(node.at, `<${node.tag.slice(0, 40)}> cannot be kept in a code block`)
    }
    const { attributes } = node
    language ??= attributes.get('data-language') ?? /(?:^|\s)language-(\S+)/.exec(attributes.get('class') ?? '')?.[1]
    return node.children.map((child) => textOf(child, depth + 1)).join('')
  }
  const text = textOf(pre, 0)
  return { type: 'code', ...(language && { language }), text, at: pre.at }
}
