import type { Editor } from './editor.ts'
import { fromJson } from './lexical/from-json.ts'
import { create, isMarker, STANDARD, typeOf } from './lexical/nodes.ts'
import { tidy } from './lexical/tidy.ts'
import { toJson } from './lexical/to-json.ts'
import { toModel } from './lexical/to-model.ts'

/** Lexical, as the stable binding of @lexical/yjs stores it in a `Y.XmlText`. */
export const lexical: Editor = {
  name: 'lexical',
  recognizes: ({ nodes }) => nodes.some((node) => node.type !== 'map' && typeOf(node) !== ''),
  // An emptied root may still have its direction.
  mayOpen: ({ children, attributes }) => children.length === 0 && attributes.has('__dir'),
  toJson,
  fromJson: (json, { root }) => fromJson(json, root),
  toModel,
  isMarker,
  isInline: (node) => isMarker(node) || (node.type === 'xml-text' && STANDARD.get(typeOf(node))?.isIn === 'line'),
  holdsText: (node) => STANDARD.get(typeOf(node))?.holds === 'line',
  lineBreakIn: () => create('linebreak', 'linebreak'),
  tidy,
}
