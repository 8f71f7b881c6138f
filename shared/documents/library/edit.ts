import type * as Yjs from 'yjs'
import type { Backends } from '../../backends.ts'
import { encode, merge, scan, sizeOf, structsOf, type Update } from '../../update/index.ts'
import { memoryOfValues } from '../../work/estimates.ts'
import { inTurn } from '../exclusive.ts'
import { readWhole } from '../read.ts'
import { append, appendAlone, newsFor } from '../write.ts'

/** Applies what `change` does to a Y.Doc of the document, unless it throws. */
export function edit<T>(
  backends: Backends,
  room: string,
  change: (doc: Yjs.Doc) => T | Promise<T>,
  { Y, user }: { Y: Pick<typeof Yjs, 'Doc' | 'applyUpdate'>; user: string },
): Promise<T> {
  // Two that each fill a document if it is empty would otherwise both do so.
  return inTurn(backends, room, async (hasTurn) => {
    const whole = await readWhole(backends, room)
    // It does not wait its turn, since `change` may itself ask for heavy work.
    backends.work.check(room, 'Loading this document into a Y.Doc', memoryOfYDoc(whole.update))
    const doc = new Y.Doc({ gc: !backends.keepDeleted.has(room) })
    try {
      Y.applyUpdate(doc, encode(whole.update))
      const edits: Uint8Array[] = []
      doc.on('update', (update) => edits.push(update))
      const result = await change(doc)
      const update = await newsFor(backends, whole, merge(edits.map(scan)))
      if (update)
        await (hasTurn() ? append : appendAlone)(backends, room, { update, generation: whole.generation, user })
      return result
    } finally {
      doc.destroy()
    }
  })
}

/** Measured with Yjs 13. */
function memoryOfYDoc(update: Update): number {
  return 4 * sizeOf(update) + memoryOfValues(update) + 400 * structsOf(update)
}
