import type { Block, Omit } from '../model.ts'
import type { YNode } from '../node.ts'

export const EDITOR_NAMES = ['tiptap', 'prosemirror', 'blocknote', 'lexical', 'quill', 'slate', 'none'] as const
export type EditorName = (typeof EDITOR_NAMES)[number]

export interface WriteContext {
  /** The root as it is now, for passing on the custom nodes that it has. */
  root: YNode
  /** Whether its clients use Yjs 14. */
  isYjs14: boolean
}

/**
 * Converts whole roots between what an editor stores and what callers see. It knows nothing of IDs, diffs or merges.
 *
 * A write converts both the caller's body and what the caller would read now, and applies only the
 * difference between the two to the root. So a conversion may lose things, but it must give the same result each time,
 * and take all that its opposite gives. Input that it cannot keep is refused with `refusal`.
 * An editor without `fromJson` or `fromModel` cannot be written in those formats.
 */
export interface Editor {
  readonly name: EditorName
  /** Whether this editor wrote this root, which is not empty and is as it is stored. */
  recognizes(root: YNode): boolean
  /** Whether a caller may name this editor for a root that it does not recognize, such as a text without formats. */
  mayOpen?(root: YNode): boolean

  toJson(root: YNode, omit: Omit): unknown
  fromJson?(json: unknown, context: WriteContext): YNode
  toModel(root: YNode, omit: Omit): Block[]
  fromModel?(blocks: Block[], context: WriteContext): YNode
  /** Set if, of the model's formats, it is read only as text. */
  readonly isTextOnly?: boolean

  /**
   * Whether a node is part of the line of text around it, as a link is, or a marker that starts a run of text.
   * A `find` matches across such a node, and across no other.
   */
  isInline?(node: YNode, parent: YNode): boolean
  /** Whether a stored node holds the formats of the text that follows it, as in Lexical. Such text needs more care. */
  isMarker?(node: YNode): boolean
  /** Whether a node is a block of text, also while it is empty or holds only inline nodes. */
  holdsText?(node: YNode): boolean
  /** What is appended goes before an empty paragraph at the end, and takes the place of one that is all there is. */
  isEmptyParagraph?(node: YNode): boolean
  /** The node that stands for a line end in this parent, unless a line end is plain text there. */
  lineBreakIn?(parent: YNode): YNode | undefined
  /** Whether the schema could break if two people add children to this stored node at once. */
  hasFixedChildren?(node: YNode): boolean
  /**
   * Is given each node that a write changed, children first, and returns it as the editor would leave it: for example
   * without the marker of a run that is now empty. `undefined` removes it, unless it is the root.
   */
  tidy?(node: YNode, before?: YNode): YNode | undefined

  /** For an editor whose other methods work on a simpler shape than the stored one. */
  readonly storage?: {
    unpack(root: YNode): YNode
    pack(root: YNode, isYjs14: boolean): YNode
  }
}
