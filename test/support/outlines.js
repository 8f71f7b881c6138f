import * as Y14 from '@y/y'
import * as Y from 'yjs'
import { encode, merge, scan } from '../../dist/shared/update/index.js'

// An outline is all that a document holds, unit by unit and with IDs, so that the tree and Yjs can be compared.

/** `CASES` runs another number of them. */
export const seeds = (count) => Array.from({ length: Number(process.env.CASES ?? count) }, (_, index) => index + 1)

export const merged = (...updates) => Uint8Array.from(encode(merge(updates.map(scan))))

/** After a remote update Yjs deletes formats that change nothing. That is an edit of its own, and no part of reading. */
function withoutCleanUp(doc) {
  doc.on('beforeObserverCalls', (transaction) => (transaction.local = true))
  return doc
}

export function load13(...updates) {
  const doc = withoutCleanUp(new Y.Doc({ gc: false }))
  for (const update of updates) Y.applyUpdate(doc, update)
  return doc
}

export function load14(...updates) {
  const doc = withoutCleanUp(new Y14.Doc({ gc: false }))
  // Yjs 14 keeps views of what it is given.
  for (const update of updates) Y14.applyUpdate(doc, Uint8Array.from(update))
  return doc
}

const plain = (value) => (value instanceof Uint8Array ? { bytes: [...value] } : value)
const isWritten = ([, { sequence, keys }]) => sequence.length + keys.length > 0

/** Without IDs, it has only what is not deleted. */
function outline(roots, view, withIds) {
  const units = (item) => {
    const { client, clock } = item.id
    if (view.isDeleted(item))
      return withIds ? Array.from({ length: item.length }, (_, index) => `${client}:${clock + index} deleted`) : []
    const type = view.typeOf(item)
    const values = type ? [{ ...view.label(type), ...ofType(type) }] : view.values(item).map(plain)
    return withIds ? values.map((value, index) => [`${client}:${clock + index}`, value]) : values
  }
  const ofType = (type) => ({
    sequence: view.items(type).flatMap(units),
    keys: view
      .entries(type)
      .flatMap(([key, item]) =>
        units(item)
          .slice(-1)
          .map((value) => [key, value]),
      )
      .sort(([a], [b]) => (a < b ? -1 : 1)),
  })
  return Object.fromEntries(roots.map(([name, root]) => [name, ofType(root)]).filter(isWritten))
}

const KINDS = ['array', 'map', 'text', 'element', 'fragment', 'hook', 'xml-text']

const YJS = {
  isDeleted: (item) => item.deleted,
  typeOf: (item) => item.content.type,
  label(type) {
    const label = { name: undefined }
    type._write({ writeTypeRef: (number) => (label.kind = KINDS[number]), writeKey: (name) => (label.name = name) })
    return label
  },
  values({ content }) {
    if (content.getRef() === 6) return [{ format: content.key, value: content.value }]
    if (content.getRef() === 9) return [{ guid: content.doc.guid }]
    return content.getRef() === 5 ? [{ embed: content.embed }] : content.getContent()
  },
  items(type) {
    const items = []
    for (let item = type._start; item; item = item.right) items.push(item)
    return items
  },
  entries: (type) => [...type._map],
}

const TREE = {
  isDeleted: (item) => item.isDeleted,
  typeOf: (item) => item.type,
  label: ({ kind, name }) => ({ kind, name }),
  values({ content }) {
    if (content.kind === 'format') return [{ format: content.key, value: content.value }]
    if (content.kind === 'subdocument') return [{ guid: content.guid }]
    if (content.kind === 'embed') return [{ embed: content.value }]
    return content.text?.split('') ?? content.values ?? [content.bytes]
  },
  items: (type) => [...type.items({ withDeleted: true })],
  entries: (type) => type.entries({ withDeleted: true }).map((item) => [item.key, item]),
}

export const outlineOfDoc = (doc, { withIds = true } = {}) => outline([...doc.share], YJS, withIds)

export function outlineOfTree(tree, { withIds = true } = {}) {
  const roots = tree.rootNames.map((name) => [name, tree.root(name)])
  return outline(roots, TREE, withIds)
}
