import type * as Mdast from 'mdast'
import type { Block, Cell, Inline, Omit, Table } from '../../model.ts'
import { appendLines, showable } from '../inlines.ts'
import { phrasing } from './phrasing.ts'

/** A few merged cells can stand for millions. Past this many empty ones, the columns no longer line up. */
const MAX_FILLERS = 10_000

/** Markdown's tables have one header row, no merged cells, and one line in each cell. */
export function tableNode({ rows }: Table, omit: Omit): Mdast.Table | undefined {
  const grid = gridOf(rows, omit)
  const [head] = grid
  const width = grid.reduce((widest, row) => Math.max(widest, row.length), 0)
  if (!head || width === 0) return undefined
  while (head.length < width) head.push(undefined)
  const align = head.map((cell) => cell?.align ?? null)
  const children = grid.map((row, index): Mdast.TableRow => {
    const cells = row.map((cell, column): Mdast.TableCell => {
      if (cell && cell.header !== (index === 0)) omit('table header')
      if (cell && (cell.align ?? null) !== align[column]) omit('cell alignment')
      const content = showable(flatten(cell?.blocks ?? [], omit), omit, { hasUnderline: false })
      return { type: 'tableCell', children: phrasing(content, true) }
    })
    return { type: 'tableRow', children: cells }
  })
  return { type: 'table', align, children }
}

/** Leaves a gap wherever a merged cell reaches. */
function gridOf(rows: Cell[][], omit: Omit): (Cell | undefined)[][] {
  /** For each column, the first row that is free. */
  const freeFrom: number[] = []
  let fillers = 0
  return rows.map((cells, index) => {
    const row: (Cell | undefined)[] = []
    const skipTaken = (): void => {
      while ((freeFrom[row.length] ?? 0) > index && fillers++ < MAX_FILLERS) row.push(undefined)
    }
    for (const cell of cells) {
      const { colspan = 1, rowspan = 1 } = cell
      if (colspan > 1 || rowspan > 1) omit('merged cells')
      skipTaken()
      const end = row.length + Math.min(colspan, Math.max(MAX_FILLERS - fillers, 1))
      for (let column = row.length; column < end; column++) freeFrom[column] = index + rowspan
      row.push(cell)
    }
    skipTaken()
    return row
  })
}

function flatten(blocks: Block[], omit: Omit): Inline[] {
  if (blocks.length > 1 || blocks.some(({ type }) => type !== 'paragraph')) omit('blocks in a cell')
  return blocks.flatMap(linesOf).flatMap((line, index) => (index === 0 ? line : [{ type: 'break' }, ...line]))
}

function linesOf(block: Block): Inline[][] {
  switch (block.type) {
    case 'paragraph':
    case 'heading':
      return [block.content]
    case 'code': {
      const content: Inline[] = []
      appendLines(content, block.text, { code: true })
      return [content]
    }
    case 'quote':
      return block.blocks.flatMap(linesOf)
    case 'list':
      return block.items.flatMap((item) => item.blocks.flatMap(linesOf))
    case 'table':
      return block.rows.flat().flatMap((cell) => cell.blocks.flatMap(linesOf))
    case 'rule':
      return []
  }
}
