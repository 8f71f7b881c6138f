import { randomInt } from 'node:crypto'
import { ByteWriter } from '../../bytes/writer.ts'
import { YrelayError } from '../../errors.ts'
import { YJS_13_CLIENTS } from '../../update/id.ts'
import { addRange, type Ranges } from '../../update/ranges.ts'
import { HAS_KEY, HAS_ORIGIN, HAS_RIGHT_ORIGIN } from '../../update/struct.ts'
import { lengthOf, STRUCT_KINDS, writeContent, type Content, type Copy, type Id } from './content.ts'
import { MOST_COPIES } from './memory.ts'
import { Type, type Item, type Tree } from './tree.ts'

/** Where content can be inserted. It moves on with each insert, so what is inserted next comes behind. */
export interface Place {
  /** A root's name, or the ID of a type. */
  readonly parent: string | Id
  left?: Id
  readonly right?: Id
}

/** A type that this edit makes. It is also the place at its own end. */
export interface NewType extends Place {
  readonly parent: Id
  keys?: Map<string, Place>
}

/** Units whose content an insert repeats. */
export interface Original extends Id {
  length: number
}

/** An edit that brings content back. */
export interface Written {
  update: Uint8Array
  copies: Copy[]
}

type TypeContent = Extract<Content, { kind: 'type' }>

/**
 * Collects changes to a tree, and writes them as one V1 update by a new client.
 * Places always refer to the tree as it was read, which does not change.
 */
export class Edit {
  readonly client: number
  /** What it inserts that has originals, up to `MOST_COPIES`. */
  readonly copies: Copy[] = []
  /** How many inserts and deletes it has. */
  changes = 0
  readonly #structs = new ByteWriter()
  #structCount = 0
  #clock = 0
  readonly #deletes = new Map<number, [clock: number, endClock: number][]>()
  /** Two inserts with the same origins would have no certain order, so each place is made once. */
  readonly #places = new Map<string, Place>()

  constructor(tree: Tree, drawClient = (): number => randomInt(1, YJS_13_CLIENTS)) {
    do this.client = drawClient()
    while (tree.knows(this.client))
  }

  /** The place before all of a type's sequence. Like all places, it throws `conflict` if Yjs 13 could not insert there. */
  startOf(type: Type): Place {
    const { first } = type
    return this.#place(`start ${JSON.stringify(type.handle)}`, type, [first], undefined, first?.id)
  }

  endOf(type: Type): Place {
    const { last } = type
    return last ? this.after(last) : this.startOf(type)
  }

  /** The place behind an item of a sequence, or behind this many of its units. */
  after(item: Item, units = item.length): Place {
    checkRange(item, 0, units)
    if (units === 0 || item.key !== undefined) throw new RangeError('There is no such place in a sequence')
    const left = idIn(item, units - 1)
    const next = units < item.length ? item : item.next
    const right = units < item.length ? idIn(item, units) : next?.id
    return this.#place(`after ${left.client} ${left.clock}`, item.parent, [item, next], left, right)
  }

  /** `originals` are what the content is a copy of, from its front to its back. */
  insert(place: Place, content: TypeContent, originals?: Iterable<Original>): NewType
  insert(place: Place, content: Content, originals?: Iterable<Original>): NewType | undefined
  insert(place: Place, content: Content, originals: Iterable<Original> = []): NewType | undefined {
    return this.#write(place, undefined, content, originals)
  }

  /** The content must have the length 1. */
  set(type: Type | NewType, key: string, content: TypeContent, originals?: Iterable<Original>): NewType
  set(type: Type | NewType, key: string, content: Content, originals?: Iterable<Original>): NewType | undefined
  set(type: Type | NewType, key: string, content: Content, originals: Iterable<Original> = []): NewType | undefined {
    if (lengthOf(content) !== 1) throw new RangeError('A key holds one value')
    const place = type instanceof Type ? this.#placeOfKey(type, key) : placeOfNewKey(type, key)
    // Yjs would delete the old value by itself, but a fold drops only what an update deletes.
    if (place.left) this.#deleteRange(place.left, 1)
    if (type instanceof Type) this.#deleteInside(type.get(key))
    return this.#write(place, key, content, originals)
  }

  deleteKey(type: Type, key: string): void {
    const written = this.#places.get(nameOfKey(type, key))?.left
    const item = type.get(key)
    if (written) this.#deleteRange(written, 1)
    else if (item) this.delete(item)
  }

  /** Deletes an item, or the units of it from `from` to before `to`. A type takes all that is in it along. */
  delete(item: Item, from = 0, to = item.length): void {
    checkRange(item, from, to)
    if (from === to || item.isDeleted) return
    this.#deleteRange(idIn(item, from), to - from)
    this.#deleteInside(item)
  }

  get isEmpty(): boolean {
    return this.changes === 0
  }

  encode(): Uint8Array {
    const writer = new ByteWriter()
    if (this.#structCount === 0) writer.uint(0)
    else writer.uint(1).uint(this.#structCount).uint(this.client).uint(0).append(this.#structs.toChunks())
    writer.uint(this.#deletes.size)
    for (const [client, unsorted] of [...this.#deletes].sort(([a], [b]) => b - a)) {
      const ranges: Ranges = []
      for (const [clock, endClock] of unsorted.sort(([a], [b]) => a - b)) addRange(ranges, clock, endClock)
      writer.uint(client).uint(ranges.length / 2)
      for (let index = 0; index < ranges.length; index += 2)
        writer.uint(ranges[index]!).uint(ranges[index + 1]! - ranges[index]!)
    }
    return writer.toBytes()
  }

  #placeOfKey(type: Type, key: string): Place {
    const last = type.get(key, { withDeleted: true })
    return this.#place(nameOfKey(type, key), type, [last], last && idIn(last, last.length - 1), undefined)
  }

  #place(
    name: string,
    type: Type,
    neighbours: (Item | undefined)[],
    left: Id | undefined,
    right: Id | undefined,
  ): Place {
    // In Yjs 13 the whole edit would wait with such an item, while its deletes applied.
    if ([type.item, ...neighbours].some((item) => item?.waitsInYjs13) && !type.hasYjs14Shape) {
      throw new YrelayError(
        'conflict',
        'The change builds on content that waits for an earlier edit, which its author has not sent yet. Try again once they have reconnected',
      )
    }
    const place = this.#places.get(name) ?? { parent: type.item?.id ?? type.name!, left, right }
    this.#places.set(name, place)
    return place
  }

  #write(place: Place, key: string | undefined, content: Content, originals: Iterable<Original>): NewType | undefined {
    const length = lengthOf(content)
    if (length === 0) return undefined
    const { parent, left, right } = place
    const writer = this.#structs
    const has = (left ? HAS_ORIGIN : 0) | (right ? HAS_RIGHT_ORIGIN : 0) | (key === undefined ? 0 : HAS_KEY)
    writer.byte(STRUCT_KINDS[content.kind] | has)
    if (left) writer.uint(left.client).uint(left.clock)
    if (right) writer.uint(right.client).uint(right.clock)
    if (!left && !right) {
      if (typeof parent === 'string') writer.uint(1).string(parent)
      else writer.uint(0).uint(parent.client).uint(parent.clock)
      if (key !== undefined) writer.string(key)
    }
    writeContent(writer, content)

    this.#noteCopies(originals)
    this.changes++
    this.#structCount++
    this.#clock += length
    place.left = { client: this.client, clock: this.#clock - 1 }
    return content.kind === 'type' ? { parent: place.left } : undefined
  }

  /** For content that is written at the present clock. */
  #noteCopies(originals: Iterable<Original>): void {
    let clock = this.#clock
    for (const { client: fromClient, clock: fromClock, length } of originals) {
      const last = this.copies.at(-1)
      const goesOn =
        last?.fromClient === fromClient &&
        last.clock + last.length === clock &&
        last.fromClock + last.length === fromClock
      if (goesOn) last.length += length
      else if (this.copies.length === MOST_COPIES) return
      else this.copies.push({ client: this.client, clock, length, fromClient, fromClock })
      clock += length
    }
  }

  /** Each client would delete these by itself, and history would credit the first to reconnect with that. */
  #deleteInside(item: Item | undefined): void {
    const types: Type[] = []
    for (let type = item?.type; type; type = types.pop()) {
      for (const children of [type.items(), type.entries()]) {
        for (const { id, length, type: inner } of children) {
          this.#deleteRange(id, length)
          if (inner) types.push(inner)
        }
      }
    }
  }

  #deleteRange({ client, clock }: Id, length: number): void {
    const ranges = this.#deletes.get(client) ?? []
    this.#deletes.set(client, ranges)
    ranges.push([clock, clock + length])
    this.changes++
  }
}

function placeOfNewKey(type: NewType, key: string): Place {
  const place = (type.keys ??= new Map<string, Place>()).get(key) ?? { parent: type.parent }
  type.keys.set(key, place)
  return place
}

function nameOfKey(type: Type, key: string): string {
  return `key ${JSON.stringify(type.handle)} ${key}`
}

function idIn(item: Item, units: number): Id {
  const { client, clock } = item.id
  return { client, clock: clock + units }
}

function checkRange(item: Item, from: number, to: number): void {
  const isInside = Number.isInteger(from) && Number.isInteger(to) && from >= 0 && from <= to && to <= item.length
  if (!isInside) throw new RangeError(`An item of length ${item.length} has no units from ${from} to ${to}`)
}
