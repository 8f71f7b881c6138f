import type { Item, Type } from '../../content/tree/tree.ts'
import type { Compared } from './comparison.ts'

// What part a type plays in a text. It goes by shape and by the common names, since an app's schema is not known.

const TEXT_BLOCK = /^(paragraph|heading|quote|code_?block|tableParagraph|\w+ListItem)$/i
const LINE_BREAK = /^(hard_?break|linebreak)$/i
const INLINE = /^(link|autolink|mark|overflow|mention)$/

/**
 * - `text` only wraps its parent's text, as in y-prosemirror.
 * - `marker` holds the formats of the text behind it, as in Lexical.
 * - `group` holds blocks, or a part of a line as a link does.
 */
export type Role = 'text' | 'marker' | 'break' | 'embed' | 'group' | 'line' | 'block-embed'

/** Whether it is compared as runs, and not as entries. Deleted items count, since a root does not say what it is. */
export function isText(type: Type): boolean {
  if (type.kind !== 'root' && type.kind !== 'fragment') return ['text', 'xml-text', 'element'].includes(type.kind)
  for (let item = type.first; item; item = item.next)
    if (isInLine(item) || item.type?.kind === 'element' || item.type?.kind === 'xml-text') return true
  return false
}

/** `name` is the element's, or what the editor stores as its type. */
export function roleOf(type: Type, name: string | undefined, children: Compared[], isParentLine: boolean): Role {
  if (name !== undefined && LINE_BREAK.test(name)) return 'break'
  if (type.kind === 'map') return name === undefined ? 'embed' : 'marker'
  if (type.kind !== 'element' && type.kind !== 'xml-text') return 'embed'
  if (type.kind === 'xml-text' && name === undefined) return type.item!.parent.kind === 'element' ? 'text' : 'line'
  const isEmpty = children.length === 0
  if (isParentLine || INLINE.test(name!)) return isEmpty ? 'embed' : 'group'
  if (holdsLine(type, name, children)) return 'line'
  return isEmpty ? (type.kind === 'element' ? 'block-embed' : 'line') : 'group'
}

export function holdsLine(type: Type, name: string | undefined, children: Compared[]): boolean {
  const wrapsText = ({ type: inner }: Item): boolean => type.kind === 'element' && inner?.kind === 'xml-text'
  return TEXT_BLOCK.test(name ?? '') || children.some(({ piece: { item } }) => isInLine(item) || wrapsText(item))
}

function isInLine({ kind }: Item): boolean {
  return kind === 'text' || kind === 'embed' || kind === 'format'
}
