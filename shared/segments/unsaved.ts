import { atOnce, inSlices } from '../async/slices.ts'
import { join } from '../bytes/writer.ts'
import { withLog } from '../errors.ts'
import { decodeMarks } from '../history/encoding.ts'
import type { Marks } from '../history/marks.ts'
import { Recorder } from '../history/recorder.ts'
import { checkEntries, generationAfter, recordEdit, type CheckedEntry } from '../log/entry.ts'
import { PAGE_BYTES, type Log } from '../log/log.ts'
import type { Position } from '../log/position.ts'
import { encodeInSlices, mergeInSlices, scanInSlices, sizeOf, type Update } from '../update/index.ts'
import { Credits } from './credits.ts'

export interface Unsaved {
  /** The newest in the log. Edits of older ones were deleted with their document, and are left out. */
  generation: number
  updates: Update[]
  credits: Credits
  /** Only if they were asked for. */
  marks?: Marks
  /** Marks were asked for, but would be too many. */
  isUnrecorded?: boolean
  /** With marks, the time of each entry that has edits. */
  times: number[]
  /** What has happened, in the order in which to tell of it. */
  events: { type: 'saved' | 'deleted'; time: number }[]
  unusable: CheckedEntry[]
  /** Nothing if there were no entries. */
  last: Position | undefined
}

/** While it is being read. */
type Gathered = Unsaved & { recorder: Recorder | undefined }

/** Reads a room's unsaved entries, up to the head of its log or until they come to `maxBytes`. */
export async function readUnsaved(
  log: Log,
  room: string,
  { maxBytes = Infinity, withMarks = false } = {},
): Promise<Unsaved> {
  const unsaved: Gathered = {
    recorder: withMarks ? new Recorder() : undefined,
    generation: 0,
    updates: [],
    credits: new Credits(),
    times: [],
    events: [],
    unusable: [],
    last: undefined,
  }
  for (let more = true, bytes = 0; more && bytes < maxBytes;) {
    const page = await withLog(log.read(room, unsaved.last))
    const loose: Update[] = []
    for (const entry of await checkEntries(page.entries)) {
      take(entry, unsaved, loose)
      bytes += entry.payload.length
    }
    // A few long spans in place of many short ones make every later merge cheap.
    if (loose.length > 0) unsaved.updates.push(loose.length === 1 ? loose[0]! : await pack(loose))
    more = page.more
  }
  const { recorder, ...read } = unsaved
  if (!recorder) return read
  const marks = await inSlices(recorder.finish())
  return { ...read, marks, isUnrecorded: !marks }
}

async function pack(updates: Update[]): Promise<Update> {
  const update = await mergeInSlices(updates)
  return sizeOf(update) > PAGE_BYTES ? update : scanInSlices(join(await encodeInSlices(update)))
}

function take(entry: CheckedEntry, unsaved: Gathered, loose: Update[]): void {
  const { kind, time, edits } = entry
  unsaved.last = entry.position
  if (entry.problem) unsaved.unusable.push(entry)
  if (generationAfter(entry) > unsaved.generation) {
    const events = unsaved.events.filter(({ type }) => type === 'deleted')
    Object.assign(unsaved, { generation: generationAfter(entry), updates: [], credits: new Credits(), events })
    unsaved.recorder &&= new Recorder()
    unsaved.times = []
    loose.length = 0
  }
  if (kind === 'deleted') return void unsaved.events.push({ type: 'deleted', time })
  if (entry.generation < unsaved.generation || (kind === 'edits' && edits.length === 0)) return

  if (unsaved.events.at(-1)?.type === 'saved') unsaved.events.pop()
  unsaved.events.push({ type: 'saved', time })
  if (unsaved.recorder && edits.length > 0) unsaved.times.push(time)
  for (const edit of edits) {
    loose.push(edit.update)
    unsaved.credits.addEdit(edit.user, time, edit.update)
    if (edit.note?.marks) unsaved.credits.addMarks(atOnce(decodeMarks(edit.note.marks)))
    if (unsaved.recorder) recordEdit(unsaved.recorder, edit, time)
  }
}
