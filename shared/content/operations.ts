import { hasCode, YrelayError } from '../errors.ts'
import { fingerprint } from './diff/equality.ts'
import { MAX_BODY_BYTES } from './limits.ts'
import type { YNode } from './node.ts'
import { shapeOf } from './plain/values.ts'
import { readNode, readOutline } from './read-node.ts'
import type { Reading, ReadRequest, RootInfo, WriteRequest, Written } from './requests.ts'
import { editorOf, Root } from './root.ts'
import { Tree, type Type } from './tree/tree.ts'
import { afterChange } from './write/changes.ts'
import { checkStorable } from './write/storable.ts'
import { tidyChanges } from './write/tidy.ts'
import { mergedUpdateFor, updateFor } from './write/update.ts'

// The entry points. Each is pure and synchronous, and takes the document as one V1 update, or `undefined` if there is none.
// Load this file with `import()`, on a thread: it brings the parsers with it.

/** The roots that were ever written to. */
export function listRoots(state: Uint8Array | undefined): RootInfo[] {
  const tree = new Tree(state)
  return tree.rootNames.map((name) => {
    const root = readForListing(tree.root(name))
    return { name, kind: shapeOf(root), editor: editorOf(root).name }
  })
}

/** A root that is past a limit must not hide the others. */
function readForListing(type: Type): YNode {
  try {
    return readNode(type)
  } catch (error) {
    if (hasCode(error, 'too-large')) return readOutline(type)
    throw error
  }
}

/**
 * A root that nobody wrote to reads as empty. Throws `not-acceptable` for a format that the editor does not have,
 * `conflict` if the root is another editor's, and `too-large` past `MAX_NESTING`.
 */
export function readRoot(state: Uint8Array | undefined, request: ReadRequest): Reading {
  const root = new Root(new Tree(state), request.root, request.editor)
  const editor = root.editor.name
  const omitted = new Set<string>()
  const body = root.render(request.format, (what) => omitted.add(what))
  if (body === undefined)
    throw new YrelayError('not-acceptable', `This root, of the editor "${editor}", cannot be read as ${request.format}`)
  return { body, editor, omitted: [...omitted].sort(), tag: root.tag }
}

/**
 * Computes the smallest update that makes the change. Throws:
 * - `unsupported-type` for a format or a kind of patch that the editor does not have;
 * - `invalid-request` for a body that is malformed or cannot be kept, and for rich text in an empty root with no editor;
 * - `conflict` for a `find` with no single match, a JSON Patch that does not apply, a clash with what others did since
 *   the base, and a root that is another editor's;
 * - `precondition-failed` for `ifMatch`;
 * - `too-large` past a limit of limits.ts.
 */
export function writeRoot(state: Uint8Array | undefined, request: WriteRequest): Written {
  const { change, base, ifMatch } = request
  if (Buffer.byteLength(change.body) > MAX_BODY_BYTES)
    throw new YrelayError('too-large', `The body is over ${MAX_BODY_BYTES} bytes`)
  const present = new Tree(state)
  const tree = base ? new Tree(base) : present
  const root = new Root(tree, request.root, request.editor)
  if (ifMatch && !ifMatch.includes(base ? fingerprint(readNode(present.root(request.root))) : root.tag))
    throw new YrelayError('precondition-failed', 'The root has changed since it was read')

  const { editor, node, stored, isYjs14 } = root
  const changed = afterChange(root, change)
  const tidied = editor.tidy ? tidyChanges(editor, changed, node)! : changed
  const to = editor.storage?.pack(tidied, isYjs14) ?? tidied
  if (to !== stored) checkStorable(to)

  const difference = { tree, editor, from: stored, to }
  return {
    update: base ? mergedUpdateFor(request, difference, { tree: present, state }) : updateFor(request.root, difference),
  }
}
