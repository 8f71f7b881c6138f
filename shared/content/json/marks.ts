import { createHash } from 'node:crypto'
import { inObjectOrder } from './output.ts'

// A mark is ProseMirror's name for a format.

/** y-prosemirror's ending for a mark that may overlap itself. */
const MARK_HASH = /--[A-Za-z0-9+/=]{8}$/

export interface Mark {
  type: string
  attrs?: unknown
}

/** The formats that hold at some point of a sequence. */
export class ActiveMarks {
  readonly #marks = new Map<string, string>()

  get isEmpty(): boolean {
    return this.#marks.size === 0
  }

  set(key: string, value: unknown): void {
    if (value === null) return void this.#marks.delete(key)
    const attrs = JSON.stringify(value)
    this.#marks.set(
      key,
      `{"type":${JSON.stringify(key.replace(MARK_HASH, ''))}${attrs === '{}' ? '' : `,"attrs":${attrs}`}}`,
    )
  }

  toJson(): string {
    const marks = this.#marks
    return `[${(marks.size > 1 ? inObjectOrder([...marks]) : [...marks.values()]).join()}]`
  }
}

export function formatsOf(marks: Mark[]): Map<string, unknown> {
  const counts = new Map<string, number>()
  for (const { type } of marks) counts.set(type, (counts.get(type) ?? 0) + 1)
  const nameOf = (mark: Mark): string =>
    counts.get(mark.type) === 1
      ? mark.type
      : `${mark.type}--${createHash('sha256').update(JSON.stringify(mark)).digest('base64').slice(0, 8)}`
  return new Map(marks.map((mark) => [nameOf(mark), mark.attrs ?? {}]))
}
