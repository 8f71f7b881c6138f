import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { until } from '../../test/support/until.js'

// All of this reads Linux's /proc.

const MILLISECONDS_PER_TICK = 10

function stat(pid) {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ').map(Number)
    // User and system time, of the process and of its children that have ended.
    return { pid: Number(pid), parent: fields[1], ticks: fields[11] + fields[12] + fields[13] + fields[14] }
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return undefined
    throw error
  }
}

/** The CPU time of a process and its children so far, in milliseconds. */
export function cpuOf({ pid }) {
  const all = readdirSync('/proc').filter(Number).map(stat)
  const family = all.filter((process) => process?.pid === pid || process?.parent === pid)
  return family.reduce((sum, { ticks }) => sum + ticks * MILLISECONDS_PER_TICK, 0)
}

function statusBytes(pid, field) {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024
}

export const residentOf = ({ pid }) => statusBytes(pid, 'VmRSS')
export const peakOf = ({ pid }) => statusBytes(pid, 'VmHWM')
export const resetPeak = ({ pid }) => writeFileSync(`/proc/${pid}/clear_refs`, '5')

/** What a Node process holds after a full collection: its heap and its buffers. Needs probe.js in it. */
export async function retainedOf(child) {
  const from = child.output.length
  child.signal('SIGUSR2')
  return Number((await until(() => /retained (\d+)/.exec(child.output.slice(from))))[1])
}
