import { Schema } from 'prosemirror-model'
import { schema as basic } from 'prosemirror-schema-basic'
import { addListNodes } from 'prosemirror-schema-list'

/** Under this name, the content routes take a root for plain ProseMirror's even while it has only paragraphs. */
export const ROOT = 'prosemirror'

export const isSafeLink = (href: unknown): boolean => typeof href === 'string' && /^(https?:\/\/|mailto:)\S/i.test(href)

/** ProseMirror's basic schema with lists, which is what the content routes write for `editor=prosemirror`. */
export const schema = new Schema({
  nodes: addListNodes(basic.spec.nodes, 'paragraph block*', 'block'),
  marks: basic.spec.marks.update('link', {
    ...basic.spec.marks.get('link'),
    // Anyone in the room can write any address, `javascript:` too.
    toDOM: ({ attrs }) => ['a', isSafeLink(attrs.href) ? { ...attrs, target: '_blank', rel: 'noreferrer' } : {}, 0],
  }),
})

export const { nodes, marks } = schema
