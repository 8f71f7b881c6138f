import type { Token } from 'markdown-it'
import { Tokenizer, type Token as Html } from 'parse5'
import { refusal } from '../../limits.ts'
import type { Block } from '../../model.ts'
import { Budget, MAX_ELEMENT_DEPTH, tooDeep } from '../budget.ts'
import { NO_ATTRIBUTES, place, type Element, type Node } from '../element.ts'
import { htmlElements } from '../html/parse.ts'
import { METADATA, toBlocks } from '../to-blocks.ts'
import { Source } from './source.ts'
import { tokenize, unescapeAll } from './tokens.ts'

/** Markdown has no empty paragraph. This one shows as a blank line everywhere. */
export const EMPTY_PARAGRAPH = '&nbsp;'
const VOID_TAGS = new Set(['br', 'hr', 'img', 'input', 'wbr', 'col'])

export function parseMarkdown(markdown: string): Block[] {
  const budget = new Budget()
  const source = new Source(markdown)
  const root = element('body', place(1, 1))
  const open = [root]
  let line = 0
  for (const token of tokenize(source.text, budget)) {
    const parent = open.at(-1)!
    line = token.map?.[0] ?? line
    if (token.nesting === -1) {
      open.pop()
      // A header row with more cells makes no table.
      if (token.tag === 'tr' && open.at(-1)!.tag === 'tbody') refuseExtraCells(source.line(line), parent)
      if (token.tag === 'li') dropEmptyLabel(parent)
    } else if (token.type === 'inline') {
      const placeAt = source.placesIn(token.content, line)
      if (token.content !== EMPTY_PARAGRAPH || parent.tag !== 'p') addInlines(parent, token.children!, placeAt)
      else parent.children.push('')
    } else if (token.type === 'html_block') {
      for (const node of htmlBlock(token, source, budget)) parent.children.push(node)
    } else {
      const block = blockElement(token, source.placeOfBlock(token, line))
      parent.children.push(block)
      if (token.nesting === 1) open.push(block)
    }
  }
  return toBlocks([root], budget)
}

function blockElement(token: Token, at: string): Element {
  if (token.tag !== 'code') return { ...element(token.tag, at, token.attrs), keepsSpaces: true }
  const [language = ''] = unescapeAll(token.info).trim().split(/\s/)
  return element('pre', at, [['data-language', language]], [token.content.replace(/\n$/, '')])
}

function htmlBlock({ content, map }: Token, source: Source, budget: Budget): Node[] {
  const lines = content.split('\n')
  const nodes = htmlElements(content, budget, (line, column) => {
    const index = map![0] + line - 1
    return place(index + 1, column + Math.max(source.line(index).length - (lines[line - 1] ?? '').length, 0))
  })
  const at = place(map![0] + 1, 1)
  // A lone break is how a paragraph of just that is written.
  if (content.trim() === '<br>') return [{ ...element('p', at, null, [element('br', at)]), keepsSpaces: true }]
  return [{ ...element('body', at, null, nodes), keepsSpaces: false }]
}

/** GitHub's rule is to drop them. */
function refuseExtraCells(line: string, row: Element): void {
  const cells = line.replace(/^[\s>]*\|?/, '').split(/(?<!\\)\|/)
  const columns = row.children.length
  if (cells.slice(columns).every((cell) => cell.trim() === '')) return
  throw refusal(row.at, `this row has more cells than its table's ${columns}. If a | is meant as text, write \\|`)
}

/** A checkbox alone on its line, before a block that is no paragraph, does not make an empty paragraph. */
function dropEmptyLabel({ attributes, children }: Element): void {
  const [first, second] = children
  if (attributes.has('data-checked') && second && typeof first === 'object' && first.children.length === 0)
    children.shift()
}

function addInlines(block: Element, tokens: Token[], placeAt: (offset: number) => string): void {
  const open = [block]
  const add = (child: Element, isOpen: boolean): void => {
    if (METADATA.has(child.tag)) throw notMarkup(child, 'cannot be kept within a line')
    open.at(-1)!.children.push(child)
    if (isOpen && open.push(child) > MAX_ELEMENT_DEPTH) throw tooDeep(child.at)
  }
  const close = (tag: string, at: string): void => {
    if (open.length > 1 && open.at(-1)!.tag === tag) open.pop()
    else throw refusal(at, `</${tag.slice(0, 40)}> does not close the element that was opened last`)
  }
  for (const token of tokens) {
    const parent = open.at(-1)!
    if (token.type === 'text' || token.type === 'softbreak') {
      parent.children.push(token.type === 'text' ? token.content : ' ')
      continue
    }
    const at = token.meta?.offset === undefined ? parent.at : placeAt(Number(token.meta.offset))
    if (token.type === 'html_inline') {
      readTag(token.content, {
        onStartTag: ({ tagName, attrs, selfClosing }) =>
          add(
            element(
              tagName,
              at,
              attrs.map(({ name, value }) => [name, value]),
            ),
            !selfClosing && !VOID_TAGS.has(tagName),
          ),
        onEndTag: ({ tagName }) => (tagName === 'br' ? add(element('br', at), false) : close(tagName, at)),
      })
      if (/^<(\?|!(?!--))/.test(token.content))
        throw refusal(at, 'this cannot be kept. If it is text, write its < as &lt;')
    } else if (token.nesting === -1) close(token.tag, at)
    else {
      if (token.type === 'image') token.attrSet('alt', plainText(token.children ?? []))
      add(element(token.tag, at, token.attrs, token.type === 'code_inline' ? [token.content] : []), token.nesting === 1)
    }
  }
  const unclosed = open.slice(1).find(readsAsText)
  if (unclosed) throw notMarkup(unclosed, 'cannot be kept, and has no end tag')
}

/** Prose such as `at <time>` or `a<b and c>d` is a tag to Markdown, and its words would vanish. */
function readsAsText({ tag, attributes }: Element): boolean {
  return tag !== 'p' && [...attributes.values()].every((value) => value === '')
}

function notMarkup({ tag, at }: Element, why: string): Error {
  return refusal(at, `<${tag.slice(0, 40)}> ${why}. If it is meant as text, write its < as &lt;`)
}

function readTag(tag: string, handlers: Record<'onStartTag' | 'onEndTag', (tag: Html.TagToken) => void>): void {
  const skip = (): void => {}
  const others = { onComment: skip, onDoctype: skip, onEof: skip }
  const characters = { onCharacter: skip, onNullCharacter: skip, onWhitespaceCharacter: skip }
  new Tokenizer({}, { ...handlers, ...others, ...characters }).write(tag, true)
}

function plainText(tokens: Token[]): string {
  return tokens
    .map(({ type, children, content }) => (type.endsWith('break') ? '\n' : children ? plainText(children) : content))
    .join('')
}

function element(tag: string, at: string, attrs: Token['attrs'] = null, children: Node[] = []): Element {
  const attributes = attrs ? new Map(attrs.map(([name, value]) => [name, String(value)])) : NO_ATTRIBUTES
  return { tag, attributes, children, at }
}
