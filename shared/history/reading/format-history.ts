import { isDeepStrictEqual } from 'node:util'
import { YrelayError } from '../../errors.ts'
import { firstIndex } from '../../update/update.ts'
import type { MarkedEdit } from './edits.ts'
import type { Piece } from './pieces.ts'

const MOST_FORMATS = 1000

/** An edit that gave a format another value. `null` is none. */
export interface FormatChange {
  value: unknown
  edit: MarkedEdit
  /** The edit that a restore repeated, or else the same as `edit`. */
  written: MarkedEdit
}

/** For each format, oldest first. */
export type FormatChanges = ReadonlyMap<string, readonly FormatChange[]>

/**
 * The values that each format has had at one place of a text, as the text is read from front to back.
 * A format item only says where a value starts, and editors add and remove such items to no effect. So who formatted a
 * character does not show in any one item. It is whoever made the value there change.
 */
export class FormatHistory {
  /** Each has another value than the one before it. */
  readonly changes = new Map<string, FormatChange[]>()

  /** Goes past a format item, which rules what follows it for as long as it lived. */
  pass({ inserted, written, deleted }: Piece, key: string, value: unknown): void {
    const end = deleted?.order ?? Infinity
    if (end <= inserted.order) return
    const changes = this.changes.get(key) ?? []
    const first = firstIndex(changes, ({ edit }) => edit.order >= inserted.order)
    const next = firstIndex(changes, ({ edit }) => edit.order > end)
    const valueBefore = (index: number): unknown => changes[index - 1]?.value ?? null

    const added: FormatChange[] = []
    if (!isDeepStrictEqual(valueBefore(first), value)) added.push({ value, edit: inserted, written })
    if (deleted && !isDeepStrictEqual(valueBefore(next), value))
      added.push({ value: valueBefore(next), edit: deleted, written: deleted })
    changes.splice(first, next - first, ...added)

    if (changes.length > 0) this.changes.set(key, changes)
    else this.changes.delete(key)
    if (this.changes.size > MOST_FORMATS)
      throw new YrelayError('too-large', `Some text has had more than ${MOST_FORMATS} formats`)
  }
}
