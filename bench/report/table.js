export function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2
}

export const rounded = (value) => Number(value.toPrecision(3)).toLocaleString('en')

export const medianOf = (runs, figure) => median(runs.map((run) => run[figure]))

/** The median, and half the range as a share of it. */
function cell(runs, figure, unit) {
  if (!runs) return ''
  const values = runs.map((run) => run[figure])
  const spread = (Math.max(...values) - Math.min(...values)) / 2 / median(values)
  return `${rounded(median(values))} ${unit}`.trim() + (spread >= 0.005 ? ` ±${Math.round(spread * 100)}%` : '')
}

function markdown(head, rows) {
  const widths = head.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column].length)))
  const line = (cells) => `| ${cells.map((text, column) => text.padEnd(widths[column])).join(' | ')} |`
  return [head, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n')
}

/** One row for each figure, with how many times better than the peer yrelay is. */
export function comparisons(results) {
  return results.flatMap(({ name, figures, runs }) =>
    Object.entries(figures).map(([figure, [label, unit]]) => {
      const other = runs.peer ?? runs['y-doc']
      const ratio = other && runs.yrelay && medianOf(other, figure) / medianOf(runs.yrelay, figure)
      return { name, figure, label, unit, ratio, runs }
    }),
  )
}

export function comparisonTable(results) {
  const systems = [...new Set(results.flatMap(({ runs }) => Object.keys(runs)))]
  const rows = comparisons(results).map(({ name, figure, label, unit, ratio, runs }) => [
    name,
    label,
    ...systems.map((system) => cell(runs[system], figure, unit)),
    ratio ? rounded(ratio) : '',
  ])
  return markdown(['Workload', 'Figure', ...systems, 'Times better'], rows)
}

export function growthTable(results) {
  const rows = results.flatMap(({ figures, runs }) => {
    const [small, large] = Object.values(runs)
    return Object.entries(figures).map(([figure, [label, unit, limit]]) => {
      const ratio = medianOf(large, figure) / medianOf(small, figure)
      const verdict = limit === undefined ? '' : `${limit}${ratio <= limit ? '' : ', missed'}`
      return [
        Object.keys(runs).join(' to '),
        label,
        cell(small, figure, unit),
        cell(large, figure, unit),
        rounded(ratio),
        verdict,
      ]
    })
  })
  return markdown(['Change', 'Figure', 'Small', 'Large', 'Times as much', 'Limit'], rows)
}
