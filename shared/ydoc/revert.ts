import * as Y from 'yjs'
import { liveEntries, liveItems } from './items.ts'

type Type = Y.AbstractType<unknown>

/**
 * Edits `doc` until it holds what `earlier`, a former state of it, held.
 * It goes by the identity of items. What both have stays, so cursors and concurrent edits keep their place.
 * Formatting marks are items too, so putting the items right puts the formatting right.
 */
export function revert(doc: Y.Doc, earlier: Y.Doc): void {
  doc.transact((transaction) => {
    for (const name of new Set([...doc.share.keys(), ...earlier.share.keys()])) {
      revertType(transaction, doc.get(name) as Type, earlier.get(name) as Type)
    }
  })
}

function revertType(transaction: Y.Transaction, type: Type, earlier: Type): void {
  revertList(transaction, type, earlier)
  revertMap(transaction, type, earlier)
}

function revertList(transaction: Y.Transaction, type: Type, earlier: Type): void {
  const wanted = new Set<Y.Item>()
  let left: Y.Item | null = null
  for (const old of liveItems(earlier)) {
    // Later edits may have split the item, and deleted some of its parts.
    for (let offset = 0; offset < old.length; offset += left.length) {
      const part = findPart(transaction, type, old, offset)
      if (part && !part.deleted) left = keep(transaction, part, old)
      else
        left = insert(
          transaction,
          { type, left: part ?? left, key: null },
          old,
          offset,
          part?.length ?? old.length - offset,
        )
      wanted.add(left)
    }
  }
  for (const item of liveItems(type)) if (!wanted.has(item)) item.delete(transaction)
}

function revertMap(transaction: Y.Transaction, type: Type, earlier: Type): void {
  const wanted = new Map(liveEntries(earlier))
  for (const [key, item] of liveEntries(type)) if (!wanted.has(key)) item.delete(transaction)
  for (const [key, old] of wanted) {
    const item = type._map.get(key) ?? null
    if (item && !item.deleted && Y.compareIDs(item.lastId, old.lastId)) keep(transaction, item, old)
    else insert(transaction, { type, left: item, key }, old, old.length - 1, 1)
  }
}

/** The item of `type` that starts this far into `old`, cut to end with it. */
function findPart(transaction: Y.Transaction, type: Type, old: Y.Item, offset: number): Y.Item | undefined {
  const { store } = transaction.doc
  const { client, clock } = old.id
  const id = Y.createID(client, clock + offset)
  if (id.clock >= Y.getState(store, client) || Y.getItem(store, id).parent !== type) return undefined
  const part = Y.getItemCleanStart(transaction, id)
  if (part.length > old.length - offset) Y.getItemCleanEnd(transaction, store, old.lastId)
  return part
}

function keep(transaction: Y.Transaction, item: Y.Item, old: Y.Item): Y.Item {
  if (item.content instanceof Y.ContentType && old.content instanceof Y.ContentType) {
    revertType(transaction, item.content.type as Type, old.content.type as Type)
  }
  return item
}

/** Inserts a copy of a part of `old`. A nested type starts empty, and is then reverted like any other. */
function insert(
  transaction: Y.Transaction,
  place: { type: Type; left: Y.Item | null; key: string | null },
  old: Y.Item,
  offset: number,
  length: number,
): Y.Item {
  const { type, left, key } = place
  let content = old.content.copy()
  if (offset > 0) content = content.splice(offset)
  if (length < content.getLength()) content.splice(length)

  const { clientID, store } = transaction.doc
  const right = key === null ? (left ? left.right : type._start) : null
  const id = Y.createID(clientID, Y.getState(store, clientID))
  const item = new Y.Item(id, left, left?.lastId ?? null, right, right?.id ?? null, type, key, content)
  item.integrate(transaction, 0)
  return keep(transaction, item, old)
}
