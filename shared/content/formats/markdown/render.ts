import type * as Mdast from 'mdast'
import { MAX_ITEM_NUMBER, type Block, type Inline, type List, type ListItem, type Omit } from '../../model.ts'
import { isEmptyParagraph, showable, withoutNull } from '../inlines.ts'
import { EMPTY_PARAGRAPH } from './parse.ts'
import { phrasing } from './phrasing.ts'
import { raw, serialize } from './syntax.ts'
import { tableNode } from './table.ts'

/** Empty paragraphs at the end are left out. They are where some editors keep a place to type. */
export function renderMarkdown(blocks: Block[], omit: Omit): string {
  const end = blocks.findLastIndex((block) => !isEmptyParagraph(block)) + 1
  return withoutNull(serialize({ type: 'root', children: nodesOf(blocks.slice(0, end), omit) }), omit)
}

function nodesOf(blocks: Block[], omit: Omit): Mdast.BlockContent[] {
  return blocks.flatMap((block) => nodeOf(block, omit) ?? [])
}

/** A quote or an item with nothing in it reads as holding an empty paragraph. */
function contentOf(blocks: Block[], omit: Omit): Mdast.BlockContent[] {
  return blocks.length === 1 && isEmptyParagraph(blocks[0]) ? [] : nodesOf(blocks, omit)
}

function nodeOf(block: Block, omit: Omit): Mdast.BlockContent | undefined {
  const line = (content: Inline[], isOneLine: boolean): Mdast.PhrasingContent[] =>
    phrasing(showable(content, omit, { hasUnderline: false }), isOneLine)
  switch (block.type) {
    case 'paragraph': {
      const children = line(block.content, false)
      return { type: 'paragraph', children: children.length > 0 ? children : [raw(EMPTY_PARAGRAPH)] }
    }
    case 'heading':
      return { type: 'heading', depth: block.level as Mdast.Heading['depth'], children: line(block.content, true) }
    case 'quote':
      return { type: 'blockquote', children: contentOf(block.blocks, omit) }
    case 'list':
      return block.items.length > 0 ? listNode(block, omit) : undefined
    case 'code': {
      const lang = block.language && /^\S+$/.test(block.language) ? block.language : undefined
      if (block.language && !lang) omit('code language')
      return { type: 'code', lang, value: block.text.replace(/\r\n?/g, '\n') }
    }
    case 'rule':
      return { type: 'thematicBreak' }
    case 'table':
      return tableNode(block, omit)
  }
}

function listNode({ ordered, start = 1, items }: List, omit: Omit): Mdast.List {
  const canStart = Number.isInteger(start) && start >= 0 && start + items.length <= MAX_ITEM_NUMBER
  if (ordered && !canStart) omit('list start')
  const children = items.map((item) => itemNode(item, omit))
  return { type: 'list', ordered, start: canStart ? start : 1, spread: false, children }
}

function itemNode({ checked, blocks }: ListItem, omit: Omit): Mdast.ListItem {
  const children = contentOf(blocks, omit)
  // Only a list can follow an item's text without a blank line in every case.
  const [first, second, third] = children
  const isTight = first?.type === 'paragraph' && second?.type === 'list' && !third && !isLoneBreak(first)
  return { type: 'listItem', checked, spread: !isTight, children }
}

/** It reads as a block of HTML, which only a blank line ends. */
function isLoneBreak({ children: [first, second] }: Mdast.Paragraph): boolean {
  return first?.type === 'raw' && first.value === '<br>' && !second
}
