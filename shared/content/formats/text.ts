import type { Block, Inline, Omit } from '../model.ts'
import { Budget } from './budget.ts'
import { LINE_END } from './inlines.ts'

/** Each line is a paragraph. A line end at the very end only ends the last line, as in a file. */
export function parseText(text: string): Block[] {
  const budget = new Budget()
  const lines = text.replace(/^\ufeff/, '').split(LINE_END)
  if (lines.at(-1) === '') lines.pop()
  return lines.map((line, index) => {
    budget.addElement()
    const content: Inline[] = line === '' ? [] : [{ type: 'text', text: line, marks: {} }]
    return { type: 'paragraph', content, at: `line ${index + 1}` }
  })
}

/** Each paragraph, heading and line of code is a line, also in a list or a table. */
export function renderText(blocks: Block[], omit: Omit): string {
  return linesOf(blocks, omit).join('\n')
}

function linesOf(blocks: Block[], omit: Omit): string[] {
  return blocks.flatMap((block) => {
    if (block.type !== 'paragraph') omit(block.type === 'code' ? 'code block' : block.type)
    switch (block.type) {
      case 'paragraph':
      case 'heading':
        return block.content.map((inline) => textOf(inline, omit)).join('')
      case 'code':
        return block.text
      case 'quote':
        return linesOf(block.blocks, omit)
      case 'list':
        return block.items.flatMap((item) => linesOf(item.blocks, omit))
      case 'table':
        return block.rows.flat().flatMap((cell) => linesOf(cell.blocks, omit))
      case 'rule':
        return []
    }
  })
}

function textOf(inline: Inline, omit: Omit): string {
  if (inline.type === 'break') return '\n'
  for (const name of inline.type === 'text' ? Object.keys(inline.marks) : ['image']) omit(name)
  return inline.type === 'text' ? inline.text : ''
}
