import { createHash } from 'node:crypto'
import { markName } from '../editors/prosemirror/marks.ts'
import type { Content } from '../tree/content.ts'
import type { Item } from '../tree/tree.ts'
import { inObjectOrder } from './output.ts'

// A mark is ProseMirror's name for a format.

export interface Mark {
  type: string
  attrs?: unknown
}

/** A format item as a mark's JSON. One that ends a format has none. */
interface ReadMark {
  item: Item
  key: string
  json: string | undefined
}

const REMEMBERED = 16

/** Most documents repeat a few formats, and comparing their bytes is quicker than decoding them. */
export class MarkReader {
  readonly #recent: ReadMark[] = []
  #reads = 0

  read(item: Item): ReadMark {
    for (const mark of this.#recent) if (mark.item.hasSameBytes(item)) return mark
    const { key, value } = item.content as Extract<Content, { kind: 'format' }>
    const attrs = JSON.stringify(value)
    const type = JSON.stringify(markName(key))
    const mark = {
      item,
      key,
      json: value === null ? undefined : `{"type":${type}${attrs === '{}' ? '' : `,"attrs":${attrs}`}}`,
    }
    this.#recent[this.#reads++ % REMEMBERED] = mark
    return mark
  }
}

/** The formats that hold at some point of a sequence. */
export class ActiveMarks {
  readonly #marks = new Map<string, string>()

  get isEmpty(): boolean {
    return this.#marks.size === 0
  }

  apply({ key, json }: ReadMark): void {
    if (json === undefined) this.#marks.delete(key)
    else this.#marks.set(key, json)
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
