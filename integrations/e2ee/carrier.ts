import * as Y from 'yjs'
import type { Bytes } from './bytes.ts'
import { labelOf, rootName, type Label } from './format.ts'

/** One encrypted update or snapshot. */
export interface Item extends Label {
  struct: Y.Item
  bytes: Bytes
  /** This client wrote it, so the document has its content already. */
  isOwn: boolean
}

/** Content of the carrier that is not an item. */
export interface Stray {
  root: string
  struct: Y.Item
}

type Root = Y.Doc['share'] extends Map<string, infer Type> ? Type : never

/** The `Y.Doc` that the provider syncs, as a set of items. It follows structs, so a change costs no look at the rest. */
export class Carrier {
  readonly #doc: Y.Doc
  readonly #onChange: () => void
  readonly #items = new Map<Y.Item, Item>()
  readonly #rootNames = new WeakMap<Root, string>()
  readonly #rootsWithStrays = new Set<string>()
  #added: Item[] = []
  #removed: Item[] = []

  constructor(doc: Y.Doc, onChange: () => void) {
    this.#doc = doc
    this.#onChange = onChange
    for (const structs of doc.store.clients.values()) for (const struct of structs) this.#add(struct, false)
    doc.on('afterTransaction', this.#follow)
  }

  /** What came and went since the last call. */
  takeChanges(): { added: Item[]; removed: Item[] } {
    return { added: this.#added.splice(0), removed: this.#removed.splice(0) }
  }

  strays(): Stray[] {
    const strays: Stray[] = []
    for (const root of this.#rootsWithStrays) {
      const type = this.#doc.share.get(root)!
      const count = strays.length
      for (const struct of [...sequenceOf(type), ...type._map.values()]) {
        if (!struct.deleted && !this.#items.has(struct)) strays.push({ root, struct })
      }
      if (strays.length === count) this.#rootsWithStrays.delete(root)
    }
    return strays
  }

  /** How many items were ever written under these keys. Compaction does not lower it. */
  countWritten(keyIds: ReadonlySet<string>): number {
    let count = 0
    for (const [root, type] of this.#doc.share) {
      if (keyIds.has(labelOf(root)?.keyId ?? '')) for (const { length } of sequenceOf(type)) count += length
    }
    return count
  }

  /** Each writer has an array of its own, so that its deleted items join into one tombstone. */
  append(label: Label, bytes: Bytes): void {
    this.#doc.transact(() => this.#doc.getArray(rootName(label, this.#doc.clientID)).push([bytes]), this)
  }

  /**
   * The snapshot gets a client ID and an array of its own, and so builds on nothing. Behind a gap in this writer's clocks,
   * which a log that lost its end leaves, Yjs would hold it back and still apply the deletes.
   */
  replace(covered: Item[], label: Label, snapshot: Bytes): void {
    const alone = new Y.Doc()
    while (this.#doc.store.clients.has(alone.clientID)) alone.clientID = new Y.Doc().clientID
    alone.getArray(rootName(label, alone.clientID)).push([snapshot])
    this.#doc.transact(() => {
      Y.applyUpdate(this.#doc, Y.encodeStateAsUpdate(alone))
      this.remove(covered)
    }, this)
  }

  remove(unwanted: { struct: Y.Item }[]): void {
    this.#doc.transact((transaction) => {
      for (const { struct } of unwanted) struct.delete(transaction)
    }, this)
  }

  destroy(): void {
    this.#doc.off('afterTransaction', this.#follow)
  }

  readonly #follow = (transaction: Y.Transaction): void => {
    for (const [client, end] of transaction.afterState) {
      const start = transaction.beforeState.get(client) ?? 0
      if (start === end) continue
      const structs = this.#doc.store.clients.get(client)!
      for (const struct of structs.slice(Y.findIndexSS(structs, start))) this.#add(struct, transaction.origin === this)
    }
    Y.iterateDeletedStructs(transaction, transaction.deleteSet, (struct) => {
      const item = this.#items.get(struct as Y.Item)
      if (!item) return
      this.#items.delete(item.struct)
      this.#removed.push(item)
    })
    this.#onChange()
  }

  #add(struct: Y.Item | Y.GC, isOwn: boolean): void {
    if (!(struct instanceof Y.Item) || struct.deleted || this.#items.has(struct)) return
    const parent = struct.parent as Root
    // What is nested lies within a stray.
    if (parent._item) return
    const root = this.#nameOf(parent)
    const label = labelOf(root)
    if (label && struct.parentSub === null && struct.content instanceof Y.ContentBinary) {
      const item = { ...label, struct, bytes: struct.content.content as Bytes, isOwn }
      this.#items.set(struct, item)
      this.#added.push(item)
    } else {
      this.#rootsWithStrays.add(root)
    }
  }

  #nameOf(root: Root): string {
    if (!this.#rootNames.has(root)) for (const [name, type] of this.#doc.share) this.#rootNames.set(type, name)
    return this.#rootNames.get(root)!
  }
}

function* sequenceOf(type: Root): Generator<Y.Item> {
  for (let struct = type._start; struct; struct = struct.right) yield struct
}
