import { randomInt } from 'node:crypto'
import { ByteReader } from '../../../bytes/reader.ts'
import { ABSENT } from './placement.ts'
import { NONE } from './table.ts'

/** Secret, so that nobody can choose keys that collide. */
const SEED = randomInt(2 ** 31)

/**
 * The linked lists of rows. A type has one for its sequence, and one for each key, whose last item is the key's value.
 * A type is named by its row, and a root by a number past the last row. List 0 is none.
 */
export class Lists {
  count = 1
  // By row.
  readonly listOf: Uint32Array
  readonly next: Uint32Array
  // By type.
  readonly sequenceOf: Uint32Array
  readonly newestKeyOf: Uint32Array
  // By list.
  readonly first: Uint32Array
  readonly last: Uint32Array
  readonly parent: Uint32Array
  readonly root: Uint32Array
  /** 0 for a sequence. */
  readonly keyOffset: Uint32Array
  readonly olderKey: Uint32Array

  /** A hash table of the keys' lists. A `Map` for each type would take more memory than all the rest. */
  readonly #slots: Uint32Array
  readonly #reader: ByteReader
  readonly #rows: number

  constructor(bytes: Uint8Array, rows: number, roots: number, mostLists: number) {
    const column = (length: number): Uint32Array => new Uint32Array(length)
    this.listOf = column(rows)
    this.next = column(rows)
    this.sequenceOf = column(rows + roots)
    this.newestKeyOf = column(rows + roots)
    this.first = column(mostLists + 1)
    this.last = column(mostLists + 1)
    this.parent = column(mostLists + 1)
    this.root = column(mostLists + 1)
    this.keyOffset = column(mostLists + 1)
    this.olderKey = column(mostLists + 1)
    this.#slots = column(2 * mostLists + 1)
    this.#reader = new ByteReader(bytes, 'update')
    this.#rows = rows
  }

  /** The type's list for the key at this offset or, if that is `ABSENT`, its sequence. It is made if need be. */
  open(type: number, keyOffset: number): number {
    if (keyOffset === ABSENT) return (this.sequenceOf[type] ||= this.#add(type))
    const reader = this.#reader
    reader.offset = keyOffset
    const length = reader.uint()
    const slot = this.#slotOf(type, reader.bytes, reader.offset, length)
    if (this.#slots[slot] === NONE) {
      const list = (this.#slots[slot] = this.#add(type))
      this.keyOffset[list] = keyOffset
      this.olderKey[list] = this.newestKeyOf[type]!
      this.newestKeyOf[type] = list
    }
    return this.#slots[slot]!
  }

  find(type: number, key: Uint8Array): number {
    return this.#slots[this.#slotOf(type, key, 0, key.length)]!
  }

  rootOf(type: number): number {
    return type >= this.#rows ? type : this.root[this.listOf[type]!]!
  }

  #add(type: number): number {
    this.parent[this.count] = type
    this.root[this.count] = this.rootOf(type)
    return this.count++
  }

  #slotOf(type: number, bytes: Uint8Array, start: number, length: number): number {
    let hash = mix(SEED ^ type)
    for (let index = 0; index < length; index++) hash = mix(hash ^ bytes[start + index]!)
    for (let slot = (hash >>> 1) % this.#slots.length; ; slot = (slot + 1) % this.#slots.length) {
      const list = this.#slots[slot]!
      if (list === NONE || (this.parent[list] === type && this.#hasKey(list, bytes, start, length))) return slot
    }
  }

  #hasKey(list: number, bytes: Uint8Array, start: number, length: number): boolean {
    const reader = this.#reader
    reader.offset = this.keyOffset[list]!
    if (reader.uint() !== length) return false
    for (let index = 0; index < length; index++) if (reader.byte() !== bytes[start + index]) return false
    return true
  }
}

function mix(value: number): number {
  const product = Math.imul(value, 0x9e3779b1)
  return product ^ (product >>> 15)
}
