import { comparisons, rounded } from './table.js'

const [WIDTH, LABELS, ROW, TOP] = [760, 300, 24, 52]
const TICKS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
const [SMALLEST, LARGEST] = [0.5, 2000]

const x = (ratio) =>
  Math.round(
    LABELS +
      ((WIDTH - LABELS - 20) * Math.log(Math.min(Math.max(ratio, SMALLEST), LARGEST) / SMALLEST)) /
        Math.log(LARGEST / SMALLEST),
  )

/** Each figure's ratio to the peer as a bar, on a logarithmic scale. */
export function chart(results) {
  const rows = comparisons(results).filter(({ ratio }) => ratio)
  const bottom = TOP + rows.length * ROW
  const grid = TICKS.map(
    (tick) => `<path d="M${x(tick)} ${TOP}V${bottom}" stroke="${tick === 1 ? '#667085' : '#e1e4ea'}"/>
<text x="${x(tick)}" y="${bottom + 16}" text-anchor="middle" fill="#667085">${tick}</text>`,
  )
  const bars = rows.map(({ name, label, ratio }, index) => {
    const y = TOP + index * ROW
    return `<text x="${LABELS - 8}" y="${y + 16}" text-anchor="end"><tspan font-weight="bold">${name}</tspan> ${label}</text>
<path d="M${x(1)} ${y + 12}H${x(ratio)}" stroke="${ratio >= 1 ? '#2e90fa' : '#f79009'}" stroke-width="14"/>
<text x="${Math.max(x(ratio), x(1)) + 6}" y="${y + 16}">${rounded(ratio)}×</text>`
  })
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 28}" font-family="system-ui, sans-serif" font-size="12" fill="#1f2430">
<rect width="100%" height="100%" fill="white"/>
<text x="12" y="22" font-size="15" font-weight="bold">How many times better yrelay is than Hocuspocus 4</text>
<text x="12" y="40" fill="#667085">Logarithmic scale. Orange is where yrelay is worse.</text>
${[...grid, ...bars].join('\n')}
</svg>
`
}
