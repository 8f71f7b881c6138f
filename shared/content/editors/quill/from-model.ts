import { refusal } from '../../limits.ts'
import type { Block, Cell, Inline, List } from '../../model.ts'
import { joinRuns, PLAIN, textRun, type Child, type Formats, type YNode } from '../../node.ts'
import { refuseNumberedTasks } from '../lists.ts'
import { isQuillLink } from './delta.ts'
import { part } from './lines.ts'
import { MARKS, MAX_INDENT } from './to-model.ts'

export function fromModel(blocks: Block[]): YNode[] {
  return blocks.flatMap((block, index) => {
    // Quill would make one code block of two.
    const gap = block.type === 'code' && blocks[index - 1]?.type === 'code' ? [part('line', [])] : []
    return [...gap, ...partsOf(block)]
  })
}

function partsOf(block: Block): YNode[] {
  switch (block.type) {
    case 'paragraph':
      return linesOf(block.content, PLAIN)
    case 'heading':
      return linesOf(block.content, { header: block.level })
    case 'quote':
      return block.blocks.flatMap((inner) => {
        if (inner.type !== 'paragraph') throw refusal(inner.at, "Quill's quotes hold only paragraphs")
        return linesOf(inner.content, { blockquote: true })
      })
    case 'code': {
      const formats = { 'code-block': block.language ?? 'plain' }
      return block.text.split('\n').map((text) => part('line', joinRuns([textRun(text)]), formats))
    }
    case 'list':
      return itemsOf(block, 0)
    case 'table':
      return [
        part(
          'table',
          block.rows.map((row) => part('row', row.map(cellOf))),
        ),
      ]
    case 'rule':
      throw refusal(block.at, 'Quill has no horizontal rule')
  }
}

function itemsOf(block: List, indent: number): YNode[] {
  const { ordered, start = 1, items, at } = block
  if (indent > MAX_INDENT) throw refusal(at, `Quill's lists nest at most ${MAX_INDENT + 1} deep`)
  if (ordered && start !== 1) throw refusal(at, "Quill's lists start at 1")
  refuseNumberedTasks(block, 'Quill')
  return items.flatMap(({ checked, blocks }) => {
    const list = ordered ? 'ordered' : checked === undefined ? 'bullet' : checked ? 'checked' : 'unchecked'
    const [first, ...rest] = blocks
    const label = first?.type === 'paragraph' ? first : undefined
    const why = "an item of Quill's lists holds only one line, and other lists"
    const nested = (label ? rest : blocks).flatMap((inner) => {
      if (inner.type !== 'list') throw refusal(inner.at, why)
      return itemsOf(inner, indent + 1)
    })
    return [oneLine(label?.content ?? [], { list, ...(indent > 0 && { indent }) }, why), ...nested]
  })
}

function cellOf({ blocks: [first, second], colspan, rowspan, align, at }: Cell): YNode {
  const why = "a cell of Quill's tables holds only one line"
  if (colspan || rowspan) throw refusal(at, "Quill's tables have no merged cells")
  if (second || (first && first.type !== 'paragraph')) throw refusal((second ?? first)?.at, why)
  return oneLine(first?.content ?? [], align && align !== 'left' ? { align } : PLAIN, why)
}

function oneLine(content: Inline[], formats: Formats, why: string): YNode {
  const lineBreak = content.find(({ type }) => type === 'break')
  if (lineBreak) throw refusal(lineBreak.at, why)
  return linesOf(content, formats)[0]!
}

/** Quill has no break within a line, so each starts a new line, as it does in a paste. */
function linesOf(content: Inline[], formats: Formats): YNode[] {
  const lines: Child[][] = [[]]
  for (const inline of content) {
    if (inline.type === 'break') lines.push([])
    else lines.at(-1)!.push(childOf(inline))
  }
  return lines.map((children) => part('line', joinRuns(children), formats))
}

function childOf(inline: Exclude<Inline, { type: 'break' }>): Child {
  if (inline.type === 'image') {
    if (inline.title) throw refusal(inline.at, "Quill's images have no title")
    return { kind: 'embed', value: { image: inline.src }, formats: inline.alt ? { alt: inline.alt } : PLAIN }
  }
  const { marks, text, at } = inline
  const formats: Record<string, unknown> = Object.fromEntries(
    MARKS.filter((mark) => marks[mark]).map((mark) => [mark, true]),
  )
  if (marks.link) {
    if (marks.link.title) throw refusal(at, "Quill's links have no title")
    if (!marks.link.href || !isQuillLink(marks.link.href))
      throw refusal(at, "Quill's links need an address, and not of FTP")
    formats.link = marks.link.href
  }
  return textRun(text, formats)
}
