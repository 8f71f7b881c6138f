import * as Y from 'yjs'
import type { Payload } from './format.ts'

type Range = [client: number, from: number, to: number]

/** The clocks that an update inserts and deletes. */
export interface Footprint {
  inserted: Range[]
  deleted: Range[]
}

/** Throws if the update does not parse. */
export function footprintOf({ isSnapshot, update }: Payload): Footprint {
  const { structs, ds } = isSnapshot ? Y.decodeUpdateV2(update) : Y.decodeUpdate(update)
  const inserted = structs
    .filter((struct) => !(struct instanceof Y.Skip))
    .map(({ id, length }): Range => [id.client, id.clock, id.clock + length])
  const deleted = [...ds.clients].flatMap(([client, ranges]) =>
    ranges.map(({ clock, len }): Range => [client, clock, clock + len]),
  )
  return { inserted: union(inserted), deleted }
}

/** Whether `parts` hold nothing that `whole` lacks. */
export function covers(whole: Footprint[], parts: Footprint[]): boolean {
  return (['inserted', 'deleted'] as const).every((kind) => {
    const held = whole.flatMap((footprint) => footprint[kind])
    return size(union(held)) === size(union([...held, ...parts.flatMap((footprint) => footprint[kind])]))
  })
}

function union(ranges: Range[]): Range[] {
  const joined: Range[] = []
  for (const [client, from, to] of ranges.sort((a, b) => a[0] - b[0] || a[1] - b[1])) {
    const last = joined.at(-1)
    if (last?.[0] === client && from <= last[2]) last[2] = Math.max(last[2], to)
    else joined.push([client, from, to])
  }
  return joined
}

const size = (ranges: Range[]): number => ranges.reduce((sum, [, from, to]) => sum + to - from, 0)
