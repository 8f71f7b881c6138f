import type * as Y from 'yjs'

// An update does not say what type a root is, so roots are read through the items that every type is made of.

export type SharedType = Pick<Y.AbstractType<unknown>, '_start' | '_map'>

/** The items of its list that are not deleted, in order. */
export function liveItems(type: SharedType): Y.Item[] {
  const items: Y.Item[] = []
  for (let item = type._start; item; item = item.right) if (!item.deleted) items.push(item)
  return items
}

/** The entries of its map that are not deleted. */
export function liveEntries(type: SharedType): [string, Y.Item][] {
  return [...type._map].filter(([, item]) => !item.deleted)
}
