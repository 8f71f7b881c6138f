import { defaultTreeAdapter as adapter, html, serializeOuter, type DefaultTreeAdapterTypes as Dom } from 'parse5'
import type { Block, Cell, Inline, ListItem, Omit } from '../../model.ts'
import { nest, showable, withoutNull, type Nested } from '../inlines.ts'

type Child = Dom.Element | string

export const TAG_OF_MARK = { link: 'a', bold: 'strong', italic: 'em', underline: 'u', strike: 's', code: 'code' }

/** A fragment with one top-level block to a line. Users' strings go only into text and attribute values. */
export function renderHtml(blocks: Block[], omit: Omit): string {
  return withoutNull(blocks.map((block) => serializeOuter(blockElement(block, omit))).join('\n'), omit)
}

function blockElement(block: Block, omit: Omit): Dom.Element {
  const all = (blocks: Block[]): Child[] => blocks.map((inner) => blockElement(inner, omit))
  switch (block.type) {
    case 'paragraph':
      return lineElement('p', block.content, omit)
    case 'heading':
      return lineElement(`h${Math.min(Math.max(Math.trunc(block.level) || 1, 1), 6)}`, block.content, omit)
    case 'quote':
      return element('blockquote', {}, all(block.blocks))
    case 'list': {
      const items = block.items.map((item) => itemElement(item, omit))
      return block.ordered ? element('ol', { start: block.start }, items) : element('ul', {}, items)
    }
    case 'code': {
      const { language, text } = block
      const isOneWord = language !== undefined && /^\S+$/.test(language)
      if (language && !isOneWord) omit('code language')
      const code = element('code', { class: isOneWord ? `language-${language}` : undefined }, [text])
      return element('pre', {}, [code])
    }
    case 'rule':
      return element('hr')
    case 'table': {
      const rows = block.rows.map((row) =>
        element(
          'tr',
          {},
          row.map((cell) => cellElement(cell, omit)),
        ),
      )
      return element('table', {}, [element('tbody', {}, rows)])
    }
  }
}

function itemElement({ checked, blocks }: ListItem, omit: Omit): Dom.Element {
  const box = element('input', { type: 'checkbox', disabled: '', checked: checked ? '' : undefined })
  return element('li', {}, [...(checked === undefined ? [] : [box]), ...contentOf(blocks, omit)])
}

function cellElement({ header, colspan, rowspan, align, blocks }: Cell, omit: Omit): Dom.Element {
  return element(header ? 'th' : 'td', { colspan, rowspan, align }, contentOf(blocks, omit))
}

/** A lone paragraph in an item or a cell needs no `<p>`. */
function contentOf(blocks: Block[], omit: Omit): Child[] {
  const elements = blocks.map((block) => blockElement(block, omit))
  const [first] = elements
  if (elements.length !== 1 || first?.tagName !== 'p' || first.attrs.length > 0) return elements
  return first.childNodes.map((node) => (adapter.isTextNode(node) ? node.value : (node as Dom.Element)))
}

function lineElement(tag: string, content: Inline[], omit: Omit): Dom.Element {
  const shown = showable(content, omit, { hasUnderline: true })
  const text = shown
    .map((inline) => (inline.type === 'text' ? inline.text : inline.type === 'break' ? '\n' : '.'))
    .join('')
  const wouldCollapse = /^[ \n]$|^ | $|[\t\f]| [ \n]|\n /.test(text)
  return element(tag, { style: wouldCollapse ? 'white-space: pre-wrap' : undefined }, nest(shown).map(inlineElement))
}

function inlineElement(inline: Nested): Child {
  switch (inline.type) {
    case 'text':
      return inline.text
    case 'break':
      return element('br')
    case 'image':
      return element('img', { src: inline.src, alt: inline.alt, title: inline.title })
    case 'span': {
      const attributes = inline.mark === 'link' ? { href: inline.link?.href, title: inline.link?.title } : {}
      return element(TAG_OF_MARK[inline.mark], attributes, inline.children.map(inlineElement))
    }
  }
}

export function element(
  tag: string,
  attributes: Record<string, string | number | undefined> = {},
  children: Child[] = [],
): Dom.Element {
  const given = Object.entries(attributes).filter(([, value]) => value !== undefined)
  const made = adapter.createElement(
    tag,
    html.NS.HTML,
    given.map(([name, value]) => ({ name, value: String(value) })),
  )
  for (const child of children) {
    if (typeof child === 'string') adapter.insertText(made, child)
    else adapter.appendChild(made, child)
  }
  return made
}
