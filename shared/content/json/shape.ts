import type { Type } from '../tree/tree.ts'

/** How a type reads as a JSON value. `nodes` can show anything, and the others are for types that they show whole. */
export type Shape = 'string' | 'array' | 'map' | 'element' | 'nodes'

/** What a type's sequence holds, as bits. */
export const Holds = { text: 1, embeds: 2, formats: 4, xml: 8, others: 16 } as const

const TEXT = Holds.text | Holds.embeds
const CHILDREN = Holds.xml | Holds.others

export function contentsOf(type: Type): number {
  let holds = 0
  for (let item = type.firstLive; item; item = item.nextLive) {
    const { kind } = item
    if (kind === 'text') holds |= Holds.text
    else if (kind === 'format') holds |= Holds.formats
    else if (kind === 'embed') holds |= Holds.embeds
    else holds |= isXml(item.type) ? Holds.xml : Holds.others
  }
  return holds
}

/** A root and a node of Yjs 14 do not say what they are, so their content decides. */
export function shapeOf(type: Type, holds: number): Shape {
  const { kind } = type
  if (kind === 'element') return 'element'
  const isText = kind === 'text' || kind === 'xml-text'
  if (type.hasEntries) return holds & (TEXT | CHILDREN) || isText || kind === 'array' ? 'nodes' : 'map'
  if (holds & CHILDREN) {
    if (isText || holds & (TEXT | Holds.formats)) return 'nodes'
    return holds === Holds.xml && kind !== 'array' ? 'nodes' : 'array'
  }
  if (holds !== 0 || isText) return 'string'
  if (kind === 'fragment') return type.hasYjs14Shape ? 'map' : 'nodes'
  return kind === 'array' ? 'array' : 'map'
}

/** Whether it is a text with nothing but characters and their formats, as y-prosemirror writes in Yjs 13. */
export function isPlainText(type: Type): boolean {
  const isText = type.kind === 'xml-text' || type.kind === 'text'
  return isText && !type.hasEntries && (contentsOf(type) & ~(Holds.text | Holds.formats)) === 0
}

/**
 * Whether blocks of Lexical or Slate, which y-prosemirror never writes, stand beside children that would be read as
 * y-prosemirror's: Lexical's decorators are elements, and a Slate block without properties is a plain text.
 */
export function hasMixedBlocks(type: Type): boolean {
  let [hasBlock, hasOther] = [false, false]
  for (let item = type.firstLive; item && !(hasBlock && hasOther); item = item.nextLive) {
    const child = item.type
    if (child?.kind === 'xml-text' && !isPlainText(child)) hasBlock = true
    else if (isXml(child)) hasOther = true
  }
  return hasBlock && hasOther
}

function isXml(type: Type | undefined): boolean {
  return type?.kind === 'element' || type?.kind === 'xml-text'
}
