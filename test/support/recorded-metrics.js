/** For a server's `metrics` option. `counts` is by name and label, as in `refusals forbidden`. */
export function recordMetrics() {
  const [counts, gauges] = [{}, {}]
  return {
    counts,
    gauges,
    count(name, { label, by = 1 } = {}) {
      const key = label ? `${name} ${label}` : name
      counts[key] = (counts[key] ?? 0) + by
    },
    time() {},
    watch: (name, read) => void (gauges[name] = read),
  }
}
