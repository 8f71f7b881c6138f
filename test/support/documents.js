import * as Y from 'yjs'

/** The update that each of these edits makes, all by one author. */
export function updatesOf(...edits) {
  const doc = new Y.Doc()
  const updates = []
  doc.on('update', (update) => updates.push(update))
  for (const edit of edits) doc.transact(() => edit(doc))
  return updates
}

export const typing = (text) => (doc) => doc.getText('text').insert(doc.getText('text').length, text)
export const updateWith = (text) => updatesOf(typing(text))[0]

export function docOf(...updates) {
  const doc = new Y.Doc()
  doc.transact(() => updates.forEach((update) => Y.applyUpdate(doc, update)), null, false)
  return doc
}

export const textOf = (...updates) =>
  docOf(...updates)
    .getText('text')
    .toString()

/** A document of about this size, made of many small structs by several authors, as real ones are. */
export function largeDocument(bytes) {
  const parts = []
  for (let size = 0; size < bytes; size += parts.at(-1).length) {
    const doc = new Y.Doc()
    const text = doc.getText(`part ${parts.length}`)
    doc.transact(() => {
      for (let line = 0; line < Math.min(bytes / 40, 2500); line++) text.insert(0, `line ${line} of ${Math.random()}\n`)
    })
    parts.push(Y.encodeStateAsUpdate(doc))
  }
  return Y.mergeUpdates(parts)
}

/** A document of about this size that is quick to make and to load: one binary value, and some text. */
export function documentWithImage(bytes, text = 'caption') {
  return updatesOf((doc) => {
    doc.getMap('images').set('photo', new Uint8Array(bytes))
    typing(text)(doc)
  })[0]
}
