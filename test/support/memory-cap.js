import { readFileSync } from 'node:fs'

/**
 * Options for `spawn` that make the kernel refuse a process more than this much writable memory, used or not.
 * Unlike a cgroup, that needs no privileges. The process is told the limit as Node.js would report a container's.
 * `untouched` is allowed on top, for pages that are never written to, which a cgroup would not count.
 */
export function capped(bytes, { untouched = 0 } = {}) {
  const container = `data:text/javascript,process.constrainedMemory = () => ${bytes}`
  return { node: 'prlimit', nodeFlags: [`--data=${bytes + untouched}`, process.execPath, '--import', container] }
}

/** Of a process that is running, on Linux. */
export function residentBytes({ pid }) {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8')
  const field = (name) => 1024 * Number(status.match(`${name}:\\s+(\\d+)`)[1])
  return { now: field('VmRSS'), peak: field('VmHWM') }
}
