import type { Chunks } from '../bytes/writer.ts'
import { withLog } from '../errors.ts'
import { checkEntries } from '../log/entry.ts'
import type { Log } from '../log/log.ts'
import { isPosition, type Position } from '../log/position.ts'
import { encodeInSlices, mergeInSlices } from '../update/index.ts'

/** What one reader replays is a copy of its own. More than this comes from the document, which all share. */
const LONGEST_REPLAY = 256 * 1024

/** The edits after a position that a client has named, and their entries. Gives nothing unless the log still has them all. */
export async function replay(
  log: Log,
  room: string,
  position: Position,
  generation: number,
): Promise<{ update: Chunks; positions: Position[] } | undefined> {
  if (!isPosition(position)) return undefined
  const page = await withLog(log.read(room, position))
  const bytes = page.entries.reduce((sum, { payload }) => sum + payload.length, 0)
  if (page.previous !== position || page.more || bytes > LONGEST_REPLAY) return undefined
  const entries = (await checkEntries(page.entries)).filter((entry) => entry.generation === generation)
  if (entries.some(({ kind }) => kind !== 'edits')) return undefined
  const update = await mergeInSlices(entries.flatMap(({ edits }) => edits.map(({ update }) => update)))
  return { update: await encodeInSlices(update), positions: entries.map((entry) => entry.position) }
}
