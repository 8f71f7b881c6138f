import type { Log } from '../log/log.ts'
import type { Position } from '../log/position.ts'
import { encode, merge, scanInSlices, type Update } from '../update/index.ts'
import { checkEntries, type CheckedEntry } from './entry.ts'

export interface UnsavedPage {
  /** All of the page's usable edits. */
  update: Update
  unusable: CheckedEntry[]
  last: Position
}

/** Reads a room's unsaved entries, page by page, up to the head of its log. */
export async function* readUnsaved(log: Log, room: string): AsyncGenerator<UnsavedPage> {
  let last: Position | undefined
  for (let more = true; more;) {
    const page = await log.read(room, last)
    const entries = await checkEntries(page.entries)
    last = entries.at(-1)?.position
    if (last === undefined) return
    const update = await pack(entries.flatMap(({ edits }) => edits.map((edit) => edit.update)))
    yield { update, unusable: entries.filter(({ problem }) => problem), last }
    more = page.more
  }
}

/** Joins many small updates into a few long spans, which makes every later merge cheap. */
async function pack(updates: Update[]): Promise<Update> {
  return updates.length === 1 ? updates[0]! : scanInSlices(encode(merge(updates)))
}
