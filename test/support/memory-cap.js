import { readFileSync } from 'node:fs'

/**
 * Options for `spawn` that make the kernel refuse a process more than this much writable memory, used or not.
 * Unlike a cgroup, that needs no privileges. The process is told the limit as Node.js would report a container's.
 */
export function capped(bytes) {
  const container = `data:text/javascript,process.constrainedMemory = () => ${bytes}`
  return { node: 'prlimit', nodeFlags: [`--data=${bytes}`, process.execPath, '--import', container] }
}

/** Of a process that is running, on Linux. */
export function residentBytes({ pid }) {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8')
  const field = (name) => 1024 * Number(status.match(`${name}:\\s+(\\d+)`)[1])
  return { now: field('VmRSS'), peak: field('VmHWM') }
}
