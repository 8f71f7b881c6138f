import type { ByteReader } from '../../bytes/reader.ts'
import { YJS_13_CLIENTS } from '../../update/id.ts'
import { scan } from '../../update/scan.ts'
import { Kind } from '../../update/struct.ts'
import { hasName, readContent, TYPE_KINDS, type Content, type Id, type TypeKind } from './content.ts'
import { BYTES_PER_CUT, memoryOfUncutTree, NeedsMoreMemory } from './memory.ts'
import { integrate } from './order/integrate.ts'
import type { Lists } from './order/lists.ts'
import { ABSENT, Placement } from './order/placement.ts'
import { split } from './order/split.ts'
import { Flag, NONE, tableOf, type Table } from './order/table.ts'

const NO_UPDATE = Uint8Array.of(0, 0)
/** By the kind of struct. */
const ITEM_KINDS = [
  'gone',
  'gone',
  'values',
  'bytes',
  'text',
  'embed',
  'format',
  'type',
  'values',
  'subdocument',
] as const

/** What the types and items of one tree are views of. */
interface Columns {
  table: Table
  lists: Lists
  placement: Placement
  rootNames: string[]
  yjs14Roots?: Set<number>
}

/**
 * A read-only, ordered view of a document, as a Yjs 14 client that opens it has it.
 * Its types and items are light views that are made on demand, so compare them with `is`.
 */
export class Tree {
  /** How many bytes it took to build. */
  readonly memory: number
  readonly #columns: Columns
  readonly #roots: Map<string, number>
  readonly #absentClients: Set<number>

  /**
   * Takes a V1 update, which must not change afterwards. Throws `invalid-message` for one that the scanner refuses,
   * and `NeedsMoreMemory` if it would take more than `memory` bytes.
   */
  constructor(bytes: Uint8Array = NO_UPDATE, { memory = Infinity } = {}) {
    const update = scan(bytes)
    const uncut = memoryOfUncutTree(update)
    if (uncut > memory) throw new NeedsMoreMemory()
    const parts = split(tableOf(bytes, update), update, Math.floor((memory - uncut) / BYTES_PER_CUT))
    this.memory = uncut + BYTES_PER_CUT * parts.cuts
    const { table, roots } = parts
    this.#columns = { table, lists: integrate(parts), placement: new Placement(bytes), rootNames: [...roots.keys()] }
    this.#roots = roots
    this.#absentClients = parts.absentClients
  }

  /** Every root that was ever written to. */
  get rootNames(): readonly string[] {
    return this.#columns.rootNames
  }

  /** As in Yjs, a root that nobody wrote to is there, and is empty. */
  root(name: string): Type {
    const index = this.#roots.get(name)
    return new Type(this.#columns, index === undefined ? NONE : this.#columns.table.rows + index, name)
  }

  /** The item that holds this ID. There is none if it is missing, waits for something missing, or was collected. */
  find({ client, clock }: Id): Item | undefined {
    const row = this.#columns.table.find(client, clock)
    return this.#columns.lists.listOf[row] === NONE ? undefined : new Item(this.#columns, row)
  }

  /** Whether the document has anything by this client, or waits for something by it. */
  knows(client: number): boolean {
    return this.#columns.table.indexOfClient(client) !== ABSENT || this.#absentClients.has(client)
  }
}

/** A shared type. Each has both a sequence and keys, as in Yjs 14, though Yjs 13 mostly uses only one of them. */
export class Type {
  /** An update does not say what kind a root is. */
  readonly kind: TypeKind | 'root'
  readonly #columns: Columns
  readonly #row: number
  readonly #rootName: string | undefined

  /** @internal */
  constructor(columns: Columns, row: number, rootName?: string) {
    const { table, placement } = columns
    this.#columns = columns
    this.#row = row
    this.#rootName = row >= table.rows ? columns.rootNames[row - table.rows] : rootName
    this.kind = this.#rootName === undefined ? TYPE_KINDS[placement.read(table.offsets[row]!).reader.uint()]! : 'root'
  }

  /** Of a root, an element or a hook. */
  get name(): string | undefined {
    return hasName(this.kind) ? this.nameReader().string() : this.#rootName
  }

  /** The item that holds it, unless it is a root. */
  get item(): Item | undefined {
    return this.kind === 'root' ? undefined : new Item(this.#columns, this.#row)
  }

  /** The first item of its sequence, which may be deleted. */
  get first(): Item | undefined {
    const { lists } = this.#columns
    return itemAt(this.#columns, lists.first[lists.sequenceOf[this.#row]!]!)
  }

  /** The first item of its sequence that is not deleted. */
  get firstLive(): Item | undefined {
    const { lists } = this.#columns
    return liveItemFrom(this.#columns, lists.first[lists.sequenceOf[this.#row]!]!)
  }

  /** The last item of its sequence, which may be deleted. */
  get last(): Item | undefined {
    const { lists } = this.#columns
    return itemAt(this.#columns, lists.last[lists.sequenceOf[this.#row]!]!)
  }

  /** Its sequence, without what is deleted unless that is asked for. */
  *items({ withDeleted = false } = {}): Generator<Item, void> {
    for (let item = this.first; item; item = item.next) if (withDeleted || !item.isDeleted) yield item
  }

  /** For each key that is set, the item that holds its value. They are in Yjs's order. */
  entries({ withDeleted = false } = {}): Item[] {
    const { table, lists } = this.#columns
    const items: Item[] = []
    for (let list = lists.newestKeyOf[this.#row]!; list !== NONE; list = lists.olderKey[list]!) {
      const row = lists.last[list]!
      if (withDeleted || !table.has(row, Flag.deleted)) items.push(new Item(this.#columns, row))
    }
    return items.reverse()
  }

  get hasEntries(): boolean {
    const { table, lists } = this.#columns
    let list = lists.newestKeyOf[this.#row]!
    while (list !== NONE && table.has(lists.last[list]!, Flag.deleted)) list = lists.olderKey[list]!
    return list !== NONE
  }

  /** The item that holds this key's value or, if deleted ones are asked for, that held it last. */
  get(key: string, { withDeleted = false } = {}): Item | undefined {
    const { lists } = this.#columns
    const item = itemAt(this.#columns, lists.last[lists.find(this.#row, Buffer.from(key))]!)
    return withDeleted || !item?.isDeleted ? item : undefined
  }

  /** All that was ever written to this key, with the value that counts last. */
  *writesTo(key: string): Generator<Item, void> {
    const { lists } = this.#columns
    const first = lists.first[lists.find(this.#row, Buffer.from(key))]!
    for (let item = itemAt(this.#columns, first); item; item = item.next) yield item
  }

  /** Whether Yjs 14 has written to its root, as shown by a client ID or by a node that Yjs 13 could not have made. */
  get hasYjs14Shape(): boolean {
    const columns = this.#columns
    return (columns.yjs14Roots ??= findYjs14Roots(columns)).has(columns.lists.rootOf(this.#row))
  }

  /** The same for all views of one type, and different for each type of a tree. */
  get handle(): number | string {
    return this.#rootName ?? this.#row
  }

  is(other: Type | undefined): boolean {
    return other !== undefined && other.#columns === this.#columns && other.handle === this.handle
  }

  /**
   * The tree's one reader, at the name of an element or a hook.
   * @internal
   */
  nameReader(): ByteReader {
    const { reader } = this.#columns.placement.read(this.#columns.table.offsets[this.#row]!)
    reader.uint()
    return reader
  }
}

/** A run of content by one client, with consecutive clocks. All of it is deleted, or none. */
export class Item {
  readonly #columns: Columns
  readonly #row: number

  /** @internal */
  constructor(columns: Columns, row: number) {
    this.#columns = columns
    this.#row = row
  }

  /** Of its first unit. */
  get id(): Id {
    const { table } = this.#columns
    return { client: table.clients[table.clientIndexOf(this.#row)]!, clock: table.clocks[this.#row]! }
  }

  /** How many clocks it takes. A format takes one, but does not count towards an index. */
  get length(): number {
    const { clocks } = this.#columns.table
    return clocks[this.#row + 1]! - clocks[this.#row]!
  }

  /** It is `gone` if it is deleted, and its content was dropped. */
  get kind(): Content['kind'] | 'gone' {
    return ITEM_KINDS[this.#columns.table.kinds[this.#row]!]!
  }

  /** Also if a later value took its key, or if its parent is deleted. */
  get isDeleted(): boolean {
    return this.#columns.table.has(this.#row, Flag.deleted)
  }

  /** Whether Yjs 13 does not show it yet, because of a gap in some client's clocks. */
  get waitsInYjs13(): boolean {
    return this.#columns.table.has(this.#row, Flag.waitsInYjs13)
  }

  get next(): Item | undefined {
    return itemAt(this.#columns, this.#columns.lists.next[this.#row]!)
  }

  get nextLive(): Item | undefined {
    return liveItemFrom(this.#columns, this.#columns.lists.next[this.#row]!)
  }

  get parent(): Type {
    const { lists } = this.#columns
    return new Type(this.#columns, lists.parent[lists.listOf[this.#row]!]!)
  }

  /** Unless it is in a sequence. */
  get key(): string | undefined {
    return this.keyReader()?.string()
  }

  /** The type that it holds, if it holds one. */
  get type(): Type | undefined {
    return this.kind === 'type' ? new Type(this.#columns, this.#row) : undefined
  }

  /** It is decoded each time. Throws if it is `gone`. */
  get content(): Content {
    const { table } = this.#columns
    const row = this.#row
    if (this.kind === 'gone') throw new Error('The content of this deleted item was dropped')
    const reader = this.contentReader()
    if (this.kind !== 'text') return readContent(reader, table.kinds[row]!, this.length)
    // Half of a surrogate pair becomes U+FFFD, as it does in Yjs.
    const [head, tail] = [table.has(row, Flag.splitsPair), table.has(row + 1, Flag.splitsPair)]
    const { buffer, byteOffset } = table.bytes
    const length = table.offsets[row + 1]! - (tail ? 4 : 0) - reader.offset
    const text = Buffer.from(buffer, byteOffset + reader.offset, length).toString()
    return { kind: 'text', text: `${head ? '\ufffd' : ''}${text}${tail ? '\ufffd' : ''}` }
  }

  is(other: Item | undefined): boolean {
    return other !== undefined && other.#columns === this.#columns && other.#row === this.#row
  }

  /** A quick way to see that an item of any tree has the same content. It does not look into types. */
  hasSameBytes(other: Item): boolean {
    const end = this.plainEnd
    const otherEnd = other.plainEnd
    if (end === undefined || otherEnd === undefined || this.kind !== other.kind) return false
    const { bytes, offset } = this.contentReader()
    const { bytes: otherBytes, offset: otherOffset } = other.contentReader()
    if (end - offset !== otherEnd - otherOffset) return false
    let index = 0
    while (offset + index < end && bytes[offset + index] === otherBytes[otherOffset + index]) index++
    return offset + index === end
  }

  /**
   * Where its bytes end, if they can be used as they are: UTF-8 of whole characters, or values in the `any` encoding.
   * @internal
   */
  get plainEnd(): number | undefined {
    const { table } = this.#columns
    const isPlain = table.kinds[this.#row] !== Kind.json && !table.has(this.#row, Flag.splitsPair)
    return isPlain && !table.has(this.#row + 1, Flag.splitsPair) ? table.offsets[this.#row + 1] : undefined
  }

  /**
   * The tree's one reader, at its first character or value, or else at its content.
   * @internal
   */
  contentReader(): ByteReader {
    const { table, placement } = this.#columns
    const { reader } = placement
    reader.offset = table.offsets[this.#row]!
    if (table.has(this.#row, Flag.continues)) return reader
    placement.read(reader.offset)
    if (this.kind === 'text' || this.kind === 'values') reader.uint()
    return reader
  }

  /**
   * The tree's one reader, at its key.
   * @internal
   */
  keyReader(): ByteReader | undefined {
    const { lists, placement } = this.#columns
    placement.reader.offset = lists.keyOffset[lists.listOf[this.#row]!]!
    return placement.reader.offset === 0 ? undefined : placement.reader
  }
}

function itemAt(columns: Columns, row: number): Item | undefined {
  return row === NONE ? undefined : new Item(columns, row)
}

function liveItemFrom(columns: Columns, row: number): Item | undefined {
  while (row !== NONE && columns.table.has(row, Flag.deleted)) row = columns.lists.next[row]!
  return itemAt(columns, row)
}

function findYjs14Roots(columns: Columns): Set<number> {
  const { table, lists } = columns
  const roots = new Set<number>()
  const firstOfYjs13 = table.firstRows[table.clients.filter((client) => client >= YJS_13_CLIENTS).length]!
  for (let list = 1; list < lists.count; list++) {
    const { kind } = new Type(columns, lists.parent[list]!)
    const holdsOnlyTypes = kind === 'fragment' || (kind === 'element' && lists.keyOffset[list] === 0)
    let isYjs14 = kind === 'fragment' && lists.keyOffset[list] !== 0
    for (let row = lists.first[list]!; row !== NONE && !isYjs14; row = lists.next[row]!) {
      isYjs14 =
        row < firstOfYjs13 || (holdsOnlyTypes && [Kind.string, Kind.any].some((kind) => kind === table.kinds[row]))
    }
    if (isYjs14) roots.add(lists.root[list]!)
  }
  return roots
}
