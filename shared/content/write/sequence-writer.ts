import { isSame } from '../diff/equality.ts'
import { isInPair } from '../diff/text.ts'
import type { Id } from '../tree/content.ts'
import type { Edit, Place } from '../tree/edit.ts'
import { formatOf, PLAIN, type Child, type Formats } from '../node.ts'
import type { Item, Type } from '../tree/tree.ts'
import { insertChildren } from './insert.ts'

/** Is told of each stretch that is deleted, and whether something else is written in its place. */
export type OnDelete = (item: Item, from: number, to: number, isReplaced: boolean) => void

/**
 * Walks a type's sequence once, and keeps, deletes or inserts at each step.
 * Yjs stores formats as items between the units. This keeps the format items that are still right, and writes the others.
 */
export class SequenceWriter {
  readonly #edit: Edit
  readonly #type: Type
  readonly #onDelete: OnDelete
  #next: Item | undefined
  /** How many units of `#next` are behind us. */
  #offset = 0
  #last: [Item, units: number] | undefined
  /** The formats here, before the edit and after it. */
  readonly #before = new Map<string, unknown>()
  #after: Formats = PLAIN
  /** The format items that were passed since the last unit that stays. */
  #formatItems = new Map<string, Item[]>()

  constructor(edit: Edit, type: Type, onDelete: OnDelete) {
    this.#edit = edit
    this.#type = type
    this.#onDelete = onDelete
    this.#next = type.firstLive
  }

  /** The ID of the unit that was passed last. */
  get lastId(): Id | undefined {
    if (!this.#last) return undefined
    const [{ id }, units] = this.#last
    return { client: id.client, clock: id.clock + units - 1 }
  }

  /** Keeps units, and gives them these formats. Returns the item of the last. */
  keep(length: number, formats: Formats): Item {
    while (length > 0) {
      this.#passFormatItems()
      this.#format(formats)
      length -= this.#advance(length)
    }
    return this.#last![0]
  }

  /** Deletes the units that are next, given as `Units` shows them, and puts the children in their place. */
  replace(old: string, children: readonly Child[]): void {
    let { length } = old
    const [first] = children
    if (first) {
      if (length > 0 || !isSame(first.formats, this.#after)) this.#passFormatItems()
      // Inside the deleted text, the new text cannot change places with what someone types at either end of it.
      if (length > 0) length -= this.#delete(isInPair(old, 1) ? 2 : 1, true)
      this.#format(first.formats)
      this.#after = insertChildren(this.#edit, this.#place(), children, this.#after)
    }
    while (length > 0) length -= this.#delete(length, first !== undefined)
  }

  /** Leaves the formats at the end as they were. */
  end(): void {
    this.#passFormatItems()
    this.#format(Object.fromEntries(this.#before))
  }

  #delete(most: number, isReplaced: boolean): number {
    this.#passFormatItems()
    const [item, from] = [this.#next!, this.#offset]
    const length = this.#advance(most)
    this.#edit.delete(item, from, from + length)
    this.#onDelete(item, from, from + length, isReplaced)
    return length
  }

  #format(wanted: Formats): void {
    const keys = new Set([...this.#formatItems.keys(), ...Object.keys(this.#after), ...Object.keys(wanted)])
    for (const key of keys) {
      const [value, items] = [formatOf(wanted, key), this.#formatItems.get(key) ?? []]
      const isSet = isSame(formatOf(this.#after, key), value)
      // Each client would delete a format item that changes nothing, and send that as an edit.
      const keepsLast = !isSet && items.length > 0 && isSame(this.#before.get(key), value)
      for (const item of keepsLast ? items.slice(0, -1) : items) {
        this.#edit.delete(item)
        this.#onDelete(item, 0, 1, false)
      }
      if (!isSet && !keepsLast) this.#edit.insert(this.#place(), { kind: 'format', key, value })
    }
    this.#after = wanted
    if (this.#formatItems.size > 0) this.#formatItems = new Map()
  }

  #passFormatItems(): void {
    for (let item = this.#next; item?.kind === 'format'; item = this.#next) {
      const { key, value } = item.content as { key: string; value: unknown }
      if (value === null || value === undefined) this.#before.delete(key)
      else this.#before.set(key, value)
      if (!this.#formatItems.get(key)?.push(item)) this.#formatItems.set(key, [item])
      this.#advance(1)
    }
  }

  #advance(most: number): number {
    const item = this.#next!
    const length = Math.min(most, item.length - this.#offset)
    this.#offset += length
    this.#last = [item, this.#offset]
    if (this.#offset === item.length) [this.#next, this.#offset] = [item.nextLive, 0]
    return length
  }

  #place(): Place {
    return this.#last ? this.#edit.after(...this.#last) : this.#edit.startOf(this.#type)
  }
}
