import type { MarkedEdit } from './edits.ts'

// What a diff and a blame give.

export interface Credit {
  /** Null if nobody is known, as for what was there before the history began. */
  user: string | null
  /** An ISO time. Null if it is not known. */
  time: string | null
  /** The user gave their own name, or brought back what the log had lost. */
  unverified?: true
}

export interface FormatDiff extends Credit {
  name: string
  /** Null where it was not set. */
  before: unknown
  after: unknown
}

/** Text, with who wrote it or, if it is deleted, who deleted it. */
export interface DiffRun extends Credit {
  /** A block of rich text ends in a line break. What is not text, such as an image, is U+FFFC. */
  text: string
  change: 'kept' | 'inserted' | 'deleted'
  /** The node that this run stands for or ends, such as `image` or `heading`. */
  node?: string
  /** The formats of its text or the attributes of its node, as they are stored. */
  formats?: Record<string, unknown>
  /** For kept text, the formats that changed. Otherwise, and in a blame, those that someone else gave it. */
  formatted?: FormatDiff[]
  /** Who brought it back with a restore or a rollback. */
  restored?: Credit
}

export interface DiffEntry extends Credit {
  /** A JSON Pointer. As in a JSON Patch, an index counts with the entries before it applied. */
  path: string
  /** Missing for what was added. */
  before?: unknown
  /** Missing for what was removed. */
  after?: unknown
  /** For a text. The entry itself is credited to the last who changed it. */
  runs?: DiffRun[]
  restored?: Credit
}

/** Text has `runs`, and maps and arrays have `entries`. A root that nobody has written to has both. */
export interface Diff {
  runs?: DiffRun[]
  entries?: DiffEntry[]
}

export function creditFor({ author: { user, unverified, unrecorded }, time }: MarkedEdit): Credit {
  const credit: Credit = { user: user || null, time: unrecorded ? null : new Date(time).toISOString() }
  if (unverified) credit.unverified = true
  return credit
}

export function haveOneAuthor({ author: a }: MarkedEdit, { author: b }: MarkedEdit): boolean {
  return a === b || (a.user === b.user && !a.unverified === !b.unverified && !a.unrecorded === !b.unrecorded)
}
