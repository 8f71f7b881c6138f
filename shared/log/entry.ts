import { atOnce } from '../async/slices.ts'
import { ownTurn } from '../async/turns.ts'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { hasCode, YrelayError } from '../errors.ts'
import { decodeMarks, readCopies, writeCopies } from '../history/encoding.ts'
import type { Copy } from '../history/marks.ts'
import type { Recorder } from '../history/recorder.ts'
import type { LogEntry } from './log.ts'
import { timeOf } from './position.ts'
import { scan, scanInSlices, SLICE_BYTES, type Update } from '../update/index.ts'

// The layout is described in docs/formats.md.

const MAGIC = Buffer.from('YRE')
const VERSION = 1
/** Only for an entry that has a note, so that without history every entry is as the first release wrote it. */
const VERSION_WITH_NOTES = 2
const Has = { unverified: 1, copies: 2, marks: 4 } as const

/** An entry that is not of `edits` has none, and says that the store has changed. */
const KINDS = ['edits', 'created', 'deleted'] as const

export type EntryKind = (typeof KINDS)[number]

export interface Edit {
  /** The authenticated user, or empty. */
  user: string
  /** Names the connection that sent it, which needs no copy. `NO_SOURCE` if there is none. */
  source: number
  /** A V1 update. */
  bytes: Uint8Array
  note?: Note
}

/** What history needs to know of an edit, beyond its user and its time. */
export interface Note {
  unverified?: boolean
  /** Makes it a restore or a rollback, even if there are none. */
  copies?: readonly Copy[]
  /** Encoded. They are of edits that are written again, and count in place of this one's user and time. */
  marks?: Uint8Array
}

export const NO_SOURCE = 0

export interface ValidEdit extends Edit {
  update: Update
}

export interface CheckedEntry extends LogEntry {
  kind: EntryKind
  /** 0 if it cannot be read. */
  generation: number
  /** When it was written, in milliseconds, by the log's clock. */
  time: number
  edits: ValidEdit[]
  /** Why some or all of the entry cannot be used. Readers skip that part, and the worker sets the entry aside. */
  problem: Error | undefined
}

export function encodeEntry(kind: EntryKind, generation: number, edits: Edit[] = []): Uint8Array {
  const hasNotes = edits.some(({ note }) => note)
  const writer = new ByteWriter()
    .range(MAGIC)
    .byte(hasNotes ? VERSION_WITH_NOTES : VERSION)
    .byte(KINDS.indexOf(kind))
  writer.uint(generation).uint(Date.now()).uint(edits.length)
  for (const { user, source, bytes, note } of edits) {
    writer.string(user).uint(source).buffer([bytes])
    if (hasNotes) writeNote(writer, note)
  }
  return writer.toBytes()
}

export function recordEdit(recorder: Recorder, { user, update, note }: ValidEdit, time: number): void {
  if (note?.marks) recorder.addMarks(atOnce(decodeMarks(note.marks)))
  else
    recorder.add(
      { user, unverified: note?.unverified, restored: note?.copies !== undefined },
      time,
      update,
      note?.copies,
    )
}

/** The generation that a document is in, or could be revived in, once this entry has happened. */
export function generationAfter({ kind, generation }: CheckedEntry): number {
  return kind === 'deleted' ? generation + 1 : generation
}

/** Throws only for an entry in a newer format, which is sound and so must not be skipped. */
export function checkEntry(entry: LogEntry): CheckedEntry {
  const { checked, edits } = open(entry)
  for (const { user, source, bytes, note } of edits) {
    try {
      checked.edits.push({ user, source, bytes, note, update: scan(bytes) })
    } catch (error) {
      checked.problem = asProblem(error)
    }
  }
  return checked
}

/** Like `checkEntry` for each, but lets other rooms have a turn. */
export async function checkEntries(entries: LogEntry[]): Promise<CheckedEntry[]> {
  const results: CheckedEntry[] = []
  let bytesThisTurn = 0
  for (const entry of entries) {
    const { checked, edits } = open(entry)
    for (const { user, source, bytes, note } of edits) {
      try {
        const update = bytes.length > SLICE_BYTES ? await scanInSlices(bytes) : scan(bytes)
        checked.edits.push({ user, source, bytes, note, update })
      } catch (error) {
        checked.problem = asProblem(error)
      }
      bytesThisTurn += bytes.length
      if (bytesThisTurn > SLICE_BYTES) bytesThisTurn = await ownTurn().then(() => 0)
    }
    results.push(checked)
  }
  return results
}

function open({ position, payload }: LogEntry): { checked: CheckedEntry; edits: Edit[] } {
  try {
    const reader = new ByteReader(payload, 'log entry')
    for (const byte of MAGIC) if (reader.byte() !== byte) reader.fail('it was not written by yrelay')
    const version = reader.byte()
    if (version !== VERSION && version !== VERSION_WITH_NOTES)
      throw new YrelayError('unreadable-data', 'A log entry of this document needs a newer yrelay')
    const kind = KINDS[reader.byte()] ?? reader.fail('unknown kind')
    const [generation, writersTime] = [reader.uint(), reader.uint()]
    // Writers' clocks can differ. The embedded log has no time in its positions, but it is on one machine.
    const time = timeOf(position) || writersTime
    const edits: Edit[] = []
    for (let left = reader.count(); left > 0; left--)
      edits.push({
        user: reader.string(),
        source: reader.uint(),
        bytes: reader.buffer(),
        note: version === VERSION ? undefined : readNote(reader),
      })
    reader.expectEnd()
    return { checked: { position, payload, kind, generation, time, edits: [], problem: undefined }, edits }
  } catch (error) {
    return {
      checked: { position, payload, kind: 'edits', generation: 0, time: 0, edits: [], problem: asProblem(error) },
      edits: [],
    }
  }
}

function writeNote(writer: ByteWriter, { unverified, copies, marks }: Note = {}): void {
  writer.byte((unverified ? Has.unverified : 0) | (copies ? Has.copies : 0) | (marks ? Has.marks : 0))
  if (copies) writeCopies(writer, copies)
  if (marks) writer.buffer([marks])
}

function readNote(reader: ByteReader): Note {
  const has = reader.byte()
  const note = {
    unverified: (has & Has.unverified) > 0,
    copies: has & Has.copies ? readCopies(reader) : undefined,
    marks: has & Has.marks ? reader.buffer() : undefined,
  }
  // Now, so that damage sets the entry aside and does not fail its save.
  if (note.marks) atOnce(decodeMarks(note.marks))
  return note
}

function asProblem(error: unknown): Error {
  if (hasCode(error, 'invalid-message')) return error
  throw error
}
