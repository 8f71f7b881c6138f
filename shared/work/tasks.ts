import * as Y from 'yjs'
import { explain, YrelayError } from '../errors.ts'
import { readJson } from '../ydoc/read-json.ts'
import { revert } from '../ydoc/revert.ts'
import { writeJson } from '../ydoc/write-json.ts'

// All that needs a Y.Doc. It runs on a thread, since a Y.Doc takes seconds and many times its size to build.

export function toV2(update: Uint8Array): Uint8Array {
  return Y.encodeStateAsUpdateV2(load(update))
}

/** As UTF-8, so that the main thread has only bytes to pass on. */
export function toJson(update: Uint8Array): Uint8Array {
  return Buffer.from(JSON.stringify(readJson(load(update)), bytesAsBase64))
}

function bytesAsBase64(_: string, value: unknown): unknown {
  return value instanceof Uint8Array ? Buffer.from(value).toString('base64') : value
}

export function fromJson(json: Uint8Array): Uint8Array {
  const doc = new Y.Doc()
  try {
    doc.transact(() => writeJson(doc, JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(json))))
  } catch (error) {
    throw new YrelayError('invalid-request', `Invalid content: ${explain(error)}`)
  }
  return Y.encodeStateAsUpdate(doc)
}

/** The edit that gives the present document the content of an earlier one. */
export function restore({ present, earlier }: { present: Uint8Array; earlier: Uint8Array }): Uint8Array {
  const doc = load(present)
  let edit: Uint8Array = Uint8Array.of(0, 0)
  doc.once('update', (update) => (edit = update))
  revert(doc, load(earlier))
  return edit
}

/** As one update, hence in one transaction: over several, Yjs's clean-up of formatting would invent deletes. */
function load(update: Uint8Array): Y.Doc {
  const doc = new Y.Doc()
  Y.applyUpdate(doc, update)
  return doc
}
