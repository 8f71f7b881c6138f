import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import type { Deletes, Update } from './update.ts'

interface Range {
  clock: number
  endClock: number
}

/** All that these parts of one client delete. */
export function uniteDeletes(parts: [Deletes, ...Deletes[]]): Deletes {
  return parts.length === 1 ? parts[0] : fromRanges(parts[0].client, toRanges(parts))
}

/** What `deletes` deletes and `held` does not, if anything. */
export function subtractDeletes(deletes: Deletes, held: Deletes): Deletes | undefined {
  // The usual case: a client that reconnects repeats the delete set that it was sent.
  if (Buffer.compare(bytesOf(deletes), bytesOf(held)) === 0) return undefined

  const heldRanges = toRanges([held])
  const left: Range[] = []
  let index = 0
  for (const range of toRanges([deletes])) {
    let { clock } = range
    for (let next = heldRanges[index]; next && next.clock < range.endClock; next = heldRanges[++index]) {
      if (next.clock > clock) left.push({ clock, endClock: next.clock })
      clock = Math.max(clock, next.endClock)
      if (clock >= range.endClock) break
    }
    if (clock < range.endClock) left.push({ clock, endClock: range.endClock })
  }
  return left.length > 0 ? fromRanges(deletes.client, left) : undefined
}

/** How many characters and values an update deletes. */
export function deletedLength(update: Update): number {
  let length = 0
  for (const deletes of update.deletes) for (const range of toRanges([deletes])) length += range.endClock - range.clock
  return length
}

function bytesOf({ bytes, start, end }: Deletes): Uint8Array {
  return bytes.subarray(start, end)
}

/** In order, with those that touch joined. */
function toRanges(parts: Deletes[]): Range[] {
  const ranges: Range[] = []
  for (const { bytes, start } of parts) {
    const reader = new ByteReader(bytes, 'update', start)
    for (let left = reader.uint(); left > 0; left--) {
      const clock = reader.uint()
      ranges.push({ clock, endClock: clock + reader.uint() })
    }
  }

  const joined: Range[] = []
  let last: Range | undefined
  for (const range of ranges.sort((a, b) => a.clock - b.clock)) {
    if (last && range.clock <= last.endClock) last.endClock = Math.max(last.endClock, range.endClock)
    else joined.push((last = range))
  }
  return joined
}

function fromRanges(client: number, ranges: Range[]): Deletes {
  const writer = new ByteWriter().uint(ranges.length)
  for (const { clock, endClock } of ranges) writer.uint(clock).uint(endClock - clock)
  const bytes = writer.toBytes()
  return { bytes, start: 0, end: bytes.length, client }
}
