import { isStepDone, type Steps } from '../async/slices.ts'

/** Clocks of one client: a start, its end, the next start, and so on. They are in order, and do not touch. */
export type Ranges = number[]

/** For a range that starts no earlier than the last one. */
export function addRange(ranges: Ranges, clock: number, endClock: number): void {
  const last = ranges.length - 1
  if (last > 0 && clock <= ranges[last]!) ranges[last] = Math.max(ranges[last]!, endClock)
  else ranges.push(clock, endClock)
}

export function* uniteRanges(a: Ranges, b: Ranges): Steps<Ranges> {
  const united: Ranges = []
  for (let inA = 0, inB = 0; inA < a.length || inB < b.length;) {
    if (inB === b.length || (inA < a.length && a[inA]! <= b[inB]!)) addRange(united, a[inA++]!, a[inA++]!)
    else addRange(united, b[inB++]!, b[inB++]!)
    if (isStepDone()) yield
  }
  return united
}

export function* subtractRanges(ranges: Ranges, held: Ranges): Steps<Ranges> {
  const left: Ranges = []
  for (let index = 0, next = 0; index < ranges.length; index += 2) {
    let clock = ranges[index]!
    const endClock = ranges[index + 1]!
    for (; next < held.length && held[next]! < endClock; next += 2) {
      if (held[next]! > clock) left.push(clock, held[next]!)
      clock = Math.max(clock, held[next + 1]!)
      if (clock >= endClock) break
      if (isStepDone()) yield
    }
    if (clock < endClock) left.push(clock, endClock)
    if (isStepDone()) yield
  }
  return left
}
