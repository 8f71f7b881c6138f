import { YrelayError } from '../../../errors.ts'
import { isSame } from '../../diff/equality.ts'
import { willGrow } from '../../growth.ts'
import { ALIGNMENTS, MAX_SPAN, type Block, type Omit, type Table } from '../../model.ts'
import type { YNode } from '../../node.ts'
import { numberIn, omitAttributes } from './inline.ts'
import type { Schema } from './schema.ts'

const MAX_CELLS = 250_000

interface Spans {
  colspan: number
  rowspan: number
}

export const spanOf = (cell: YNode, key: keyof Spans): number => numberIn(cell, key, MAX_SPAN)
export const isHeader = (cell: YNode): boolean => cell.name === 'tableHeader' || cell.name === 'table_header'

export function tableToModel(schema: Schema, table: YNode, blocksOf: (cell: YNode) => Block[], omit: Omit): Table {
  const rows = table.nodes.map((row) =>
    row.nodes.map((cell) => {
      // BlockNote has its own name for it, and stores its default.
      const { align: own, textAlignment } = Object.fromEntries(cell.attributes)
      const align = ALIGNMENTS.find((side) => side === own || (side === textAlignment && side !== 'left'))
      omitAttributes(schema, cell, ['colspan', 'rowspan', ...(align ? ['align', 'textAlignment'] : [])], omit)
      const [colspan, rowspan] = [spanOf(cell, 'colspan'), spanOf(cell, 'rowspan')]
      return {
        header: isHeader(cell),
        ...(colspan > 1 && { colspan }),
        ...(rowspan > 1 && { rowspan }),
        ...(align && { align }),
        blocks: blocksOf(cell),
      }
    }),
  )
  return { type: 'table', rows }
}

/** For each row, the column at which each of its cells starts, and how many columns it fills. */
export function layOut(rows: Spans[][]): { columns: number[]; width: number }[] {
  /** For each column, the first row in which it is free. */
  const freeFrom: number[] = []
  return rows.map((cells, row) => {
    let column = 0
    const columns = cells.map(({ colspan, rowspan }) => {
      while ((freeFrom[column] ?? 0) > row) column++
      if ((column + colspan) * rows.length > MAX_CELLS)
        throw new YrelayError('too-large', `A table has more than ${MAX_CELLS} cells`)
      for (let index = 0; index < colspan; index++) freeFrom[column++] = row + rowspan
      return column - colspan
    })
    return { columns, width: freeFrom.filter((free) => free > row).length }
  })
}

function layOutTable(table: YNode): ReturnType<typeof layOut> {
  const spans = (cell: YNode): Spans => ({ colspan: spanOf(cell, 'colspan'), rowspan: spanOf(cell, 'rowspan') })
  return layOut(table.nodes.map((row) => row.nodes.map(spans)))
}

/** Does what prosemirror-tables would do in each open editor: rows get one length, and the cells of a column one width. */
export function tidyTable(table: YNode, newCellLike: (cell: YNode) => YNode): YNode | undefined {
  const [rows, layout] = [table.nodes, layOutTable(table)]
  const model = rows.find((row) => row.nodes.length > 0)?.nodes[0]
  if (!model) return undefined
  const width = layout.reduce((most, row) => Math.max(most, row.width), 0)
  const widths: unknown[] = []
  rows.forEach((row, i) =>
    row.nodes.forEach((cell, j) => {
      const own = cell.attributes.get('colwidth')
      if (Array.isArray(own)) own.forEach((value: unknown, k) => (widths[layout[i]!.columns[j]! + k] ||= value))
    }),
  )

  const fit = (cell: YNode, row: number, column: number): YNode => {
    const attributes = new Map(cell.attributes)
    const colwidth = Array.from({ length: spanOf(cell, 'colspan') }, (_, index) => widths[column + index] || 0)
    if (colwidth.some(Boolean)) attributes.set('colwidth', colwidth)
    if (row + spanOf(cell, 'rowspan') > rows.length) attributes.set('rowspan', rows.length - row)
    return isSame([...attributes], [...cell.attributes]) ? cell : cell.with({ attributes })
  }
  const children = rows.map((row, i) => {
    const { columns, width: filled } = layout[i]!
    willGrow(width - filled, 'element')
    const cells = row.nodes.map((cell, j) => fit(cell, i, columns[j]!))
    for (let column = filled; column < width; column++) cells.push(fit(newCellLike(cells[0] ?? model), i, column))
    return cells.every((cell, j) => cell === row.children[j]) ? row : row.with({ children: cells })
  })
  return table.with({ children })
}
