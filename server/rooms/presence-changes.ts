import { PRESENCE_PART_BYTES, type PresenceEntry } from '../../shared/live/presence-entries.ts'
import type { Known } from './presence-table.ts'

/** How much of a room's presence a polling client has. */
export interface Seen {
  /** Of the last change on this server that it was sent. */
  version: number
  /** Of all entries, when it was last sent all. Any server that has the same entries has the same digest. */
  digest: number
}

/** The oldest changes that a client lacks, and what it has seen once it has those. It has no use for the state of `self`. */
export function changesAfter(
  table: Iterable<Known>,
  { version, digest: theirs, self, latest }: Seen & { self: number; latest: number },
): Seen & { entries: PresenceEntry[] } {
  const changed: Known[] = []
  let digest = 0
  for (const known of table) {
    if (known.client === self && known.state !== null) continue
    if (known.version > version) changed.push(known)
    digest = (digest ^ scramble(scramble(known.client) + 2 * known.clock + (known.state === null ? 1 : 0))) >>> 0
  }
  if (digest === theirs) return { entries: [], version: latest, digest }

  let bytes = 0
  const entries = changed
    .sort((a, b) => a.version - b.version)
    .filter((known) => (bytes += known.bytes) <= PRESENCE_PART_BYTES)
  if (entries.length === changed.length) return { entries, version: latest, digest }
  return { entries, version: entries.at(-1)!.version, digest: 0 }
}

/** Spreads a small difference over all 32 bits. */
function scramble(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x9e3779b1)
  const twice = Math.imul(once ^ (once >>> 15), 0x9e3779b1)
  return twice ^ (twice >>> 16)
}
