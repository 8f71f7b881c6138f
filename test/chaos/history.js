import * as Y14 from '@y/y'
import * as Y from 'yjs'
import { Doc14 } from '../support/yjs14.js'

/** What has been seen in one room, by anyone but its author or through an ack, and so may never be lost. */
export class History {
  /** Edits are `+key` and `-key`, in the order in which they were first seen. */
  seen = []
  /** For each of those, how and when it was first seen. */
  witnesses = new Map()
  #deleted = new Set()

  onMade(edit) {
    if (edit.startsWith('-')) this.#deleted.add(edit.slice(1))
  }

  onSeen(edit, witness = 'another client') {
    if (this.witnesses.has(edit)) return
    this.witnesses.set(edit, witness)
    this.seen.push(edit)
  }

  /** Those of the first `count` edits that a document lacks. */
  missingFrom(doc, count = this.seen.length) {
    const map = withWaitingEdits(doc).getMap('edits')
    const waiting = waitingKeys(doc)
    return this.seen.slice(0, count).filter((edit) => {
      const key = edit.slice(1)
      return edit.startsWith('-') ? map.has(key) : !map.has(key) && !waiting.has(key) && !this.#deleted.has(key)
    })
  }
}

/** Yjs 14 shows an edit that lies behind a gap in its author's clocks. Yjs 13 holds it too, but waits for the gap to close. */
function withWaitingEdits(doc) {
  if (doc instanceof Doc14 || !doc.store.pendingStructs) return doc
  const copy = new Doc14()
  Y14.applyUpdate(copy, Y.encodeStateAsUpdate(doc))
  return copy
}

/** Behind a gap, Yjs 14 shows more of updates that come singly than of the same updates in one. It holds the rest. */
function waitingKeys(doc) {
  const update = doc.store.pendingStructs?.update
  const structs = update ? (doc instanceof Doc14 ? Y14 : Y).decodeUpdateV2(update).structs : []
  return new Set(structs.map(({ parentSub }) => parentSub))
}
