import type { Child } from '../node.ts'
import { shapeOf } from '../plain/values.ts'
import type { Editor } from './editor.ts'
import { fromDelta, toDelta } from './quill/delta.ts'
import { fromModel } from './quill/from-model.ts'
import { embedName, LINE_FORMATS, pack, TEXT_FORMATS, unpack } from './quill/lines.ts'
import { tidy } from './quill/tidy.ts'
import { toModel } from './quill/to-model.ts'

const FORMATS = new Set([...LINE_FORMATS, ...TEXT_FORMATS])
const EMBEDS = new Set<string | undefined>(['image', 'video', 'formula'])

function isOfQuill(child: Child): boolean {
  return (
    Object.keys(child.formats).some((key) => FORMATS.has(key)) ||
    (child.kind === 'embed' && EMBEDS.has(embedName(child)))
  )
}

/** Quill 2, as y-quill stores it in a `Y.Text`. */
export const quill: Editor = {
  name: 'quill',
  // Without formats it is any text, unless the root has the name that y-quill's examples use.
  recognizes: (root) => shapeOf(root) === 'text' && (root.name === 'quill' || root.children.some(isOfQuill)),
  mayOpen: (root) => shapeOf(root) === 'text',
  storage: { unpack, pack },
  toJson: toDelta,
  fromJson: (json, { root }) => root.with({ children: fromDelta(json, root) }),
  toModel,
  fromModel: (blocks, { root }) => root.with({ children: fromModel(blocks) }),
  holdsText: (node) => node.name === 'line',
  tidy,
}
