import * as Y from 'yjs'
import { isEmpty, scan, subtract } from '../shared/update/index.ts'

/** Rewrites an update without its deleted content. This is the only place where yrelay builds a Y.Doc. */
export default function fold(input: Uint8Array): Uint8Array {
  // Structs and deletes that still wait for their dependencies are part of this encoding.
  const output = Y.encodeStateAsUpdate(load(input))

  // The inputs are deleted on the strength of this result.
  if (!isEmpty(subtract(scan(input), scan(output)))) throw new Error('the folded document lacks some of its input')
  load(output)
  return output
}

/** As one update, hence in one transaction: over several, Yjs's clean-up of formatting would invent deletes. */
function load(update: Uint8Array): Y.Doc {
  const doc = new Y.Doc()
  Y.applyUpdate(doc, update)
  return doc
}
