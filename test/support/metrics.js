/** For a process that was started with METRICS_PORT. */
export async function untilMonitored(child) {
  const [, port] = await child.untilPrinted(/Serving metrics on port (\d+)/)
  return Object.assign(child, { monitoring: `http://127.0.0.1:${port}` })
}

/** Each series' value, under its name and labels as they are served. */
export async function scrape({ monitoring }) {
  const response = await fetch(`${monitoring}/metrics`)
  const text = await response.text()
  if (!response.ok) throw new Error(`/metrics answered ${response.status}: ${text}`)
  const samples = text.matchAll(/^([^#\n].*) (\S+)$/gm)
  return Object.fromEntries(Array.from(samples, ([, series, value]) => [series, Number(value)]))
}
