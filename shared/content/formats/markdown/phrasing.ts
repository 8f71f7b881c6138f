import type { PhrasingContent } from 'mdast'
import type { Inline } from '../../model.ts'
import { TAG_OF_MARK } from '../html/render.ts'
import { haveSameMarks, nest, withoutNull, type Nested, type Span } from '../inlines.ts'
import { parseMarkdown } from './parse.ts'
import { raw, serialize } from './syntax.ts'

interface Style {
  /** In a heading or a cell. */
  isOneLine: boolean
  /** Whether emphasis is written as HTML tags. */
  usesTags: boolean
}

const TYPE_OF_MARK = { bold: 'strong', italic: 'emphasis', strike: 'delete' } as const
/** The writer's search for delimiters that work is more than quadratic in their number. */
const MAX_AWKWARD_SPANS = 24
const WORD = /^[\p{L}\p{N}]$/u
const BESIDE_WORD = /^[ .,;:!?()"']$/

/**
 * Markdown cannot put `*` and `~` everywhere, and parsers differ on where. So awkward emphasis is read back,
 * and is written as HTML tags if it does not come back the same.
 */
export function phrasing(content: Inline[], isOneLine: boolean): PhrasingContent[] {
  const nested = nest(content)
  const awkward = countAwkward(nested)
  const children = lineOf(nested, { isOneLine, usesTags: awkward > MAX_AWKWARD_SPANS })
  if (awkward === 0 || awkward > MAX_AWKWARD_SPANS || readsBack(children, content)) return children
  return lineOf(nested, { isOneLine, usesTags: true })
}

function lineOf(nested: Nested[], style: Style): PhrasingContent[] {
  const nodes = nested.flatMap((inline) => nodesOf(inline, style))
  // A backslash at the end of a paragraph is no break.
  if (nodes.at(-1)?.type === 'break') nodes[nodes.length - 1] = raw('<br>')
  // Parsers trim white space, some of every kind.
  const [first, last] = [nodes[0], nodes.at(-1)]
  if (last?.type === 'text' && /\s/.test(last.value.at(-1)!)) {
    nodes.push(reference(last.value.at(-1)!))
    last.value = last.value.slice(0, -1)
  }
  if (first?.type === 'text' && /^\s/.test(first.value)) {
    nodes.unshift(reference(first.value))
    first.value = first.value.slice(1)
  }
  return nodes.filter((node) => node.type !== 'text' || node.value !== '')
}

function nodesOf(inline: Nested, style: Style): PhrasingContent[] {
  if (inline.type === 'text') return [{ type: 'text', value: inline.text }]
  if (inline.type === 'break') return [style.isOneLine ? raw('<br>') : { type: 'break' }]
  if (inline.type === 'image') return [{ type: 'image', url: inline.src, alt: inline.alt, title: inline.title }]
  const { mark, link } = inline
  const children = inline.children.flatMap((child) => nodesOf(child, style))
  if (mark === 'link') return [{ type: 'link', url: link!.href, title: link!.title, children }]
  if (mark === 'code') return [{ type: 'inlineCode', value: textOf(inline) }]
  if (mark !== 'underline' && !style.usesTags) return [{ type: TYPE_OF_MARK[mark], children }]
  return [raw(`<${TAG_OF_MARK[mark]}>`), ...children, raw(`</${TAG_OF_MARK[mark]}>`)]
}

function reference(text: string): PhrasingContent {
  return raw(`&#x${text.charCodeAt(0).toString(16).toUpperCase()};`)
}

function textOf({ children: [only, second] }: Span): string {
  return only?.type === 'text' && !second ? only.text : ''
}

/** Counts all emphasis but that of whole plain words. */
function countAwkward(nested: Nested[], isInSpan = false): number {
  const isClear = (neighbour: Nested | undefined, side: number): boolean =>
    !neighbour || (neighbour.type === 'text' && BESIDE_WORD.test(neighbour.text.at(side)!))
  let count = 0
  for (const [index, inline] of nested.entries()) {
    if (inline.type !== 'span') continue
    count += countAwkward(inline.children, true)
    if (!(inline.mark in TYPE_OF_MARK)) continue
    const text = textOf(inline)
    const isWords = WORD.test(text.charAt(0)) && WORD.test(text.slice(-1))
    if (isInSpan || !isWords || !isClear(nested[index - 1], -1) || !isClear(nested[index + 1], 0)) count++
  }
  return count
}

function readsBack(children: PhrasingContent[], content: Inline[]): boolean {
  const [block, other] = parseMarkdown(withoutNull(serialize({ type: 'paragraph', children }), () => {}))
  if (block?.type !== 'paragraph' || other || block.content.length !== content.length) return false
  return block.content.every((read, index) => {
    const given = content[index]!
    if (read.type !== 'text' || given.type !== 'text') return read.type === given.type
    return read.text === given.text && haveSameMarks(read.marks, given.marks)
  })
}
