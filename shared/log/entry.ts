import { ownTurn } from '../async/turns.ts'
import { ByteReader } from '../bytes/reader.ts'
import { ByteWriter } from '../bytes/writer.ts'
import { hasCode, YrelayError } from '../errors.ts'
import type { LogEntry } from './log.ts'
import { timeOf } from './position.ts'
import { scan, scanInSlices, SLICE_BYTES, type Update } from '../update/index.ts'

// The layout is described in docs/formats.md.

const MAGIC = Buffer.from('YRE')
const VERSION = 1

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
  const writer = new ByteWriter().range(MAGIC).byte(VERSION).byte(KINDS.indexOf(kind))
  writer.uint(generation).uint(Date.now()).uint(edits.length)
  for (const { user, source, bytes } of edits) writer.string(user).uint(source).buffer([bytes])
  return writer.toBytes()
}

/** The generation that a document is in, or could be revived in, once this entry has happened. */
export function generationAfter({ kind, generation }: CheckedEntry): number {
  return kind === 'deleted' ? generation + 1 : generation
}

/** Throws only for an entry in a newer format, which is sound and so must not be skipped. */
export function checkEntry(entry: LogEntry): CheckedEntry {
  const { checked, edits } = open(entry)
  for (const { user, source, bytes } of edits) {
    try {
      checked.edits.push({ user, source, bytes, update: scan(bytes) })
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
    for (const { user, source, bytes } of edits) {
      try {
        const update = bytes.length > SLICE_BYTES ? await scanInSlices(bytes) : scan(bytes)
        checked.edits.push({ user, source, bytes, update })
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
    if (reader.byte() !== VERSION)
      throw new YrelayError('unreadable-data', 'A log entry of this document needs a newer yrelay')
    const kind = KINDS[reader.byte()] ?? reader.fail('unknown kind')
    const [generation, writersTime] = [reader.uint(), reader.uint()]
    // Writers' clocks can differ. The embedded log has no time in its positions, but it is on one machine.
    const time = timeOf(position) || writersTime
    const edits: Edit[] = []
    for (let left = reader.count(); left > 0; left--)
      edits.push({ user: reader.string(), source: reader.uint(), bytes: reader.buffer() })
    reader.expectEnd()
    return { checked: { position, payload, kind, generation, time, edits: [], problem: undefined }, edits }
  } catch (error) {
    return {
      checked: { position, payload, kind: 'edits', generation: 0, time: 0, edits: [], problem: asProblem(error) },
      edits: [],
    }
  }
}

function asProblem(error: unknown): Error {
  if (hasCode(error, 'invalid-message')) return error
  throw error
}
