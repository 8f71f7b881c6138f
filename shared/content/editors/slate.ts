import { appendLines, paragraph } from '../formats/inlines.ts'
import type { Block, Inline, Omit } from '../model.ts'
import { joinRuns, type Child, type YNode } from '../node.ts'
import { toPlain } from '../plain/values.ts'
import type { Editor } from './editor.ts'

// Slate has no schema: each app names its own elements. So its content is shown only as JSON and as text.

/** As in Slate's examples. Any other element is known to be inline only by the text beside it. */
const INLINE_TYPES = new Set<unknown>(['link', 'mention'])
const textHolders = new WeakMap<YNode, boolean>()

/** Slate puts text, even if empty, around each inline element, but the binding does not store empty text. */
function holdsText(node: YNode): boolean {
  const isOfLine = (child: Child): boolean => child.kind !== 'node' || INLINE_TYPES.has(child.attributes.get('type'))
  if (!textHolders.has(node)) textHolders.set(node, node.children.length === 0 || node.children.some(isOfLine))
  return textHolders.get(node)!
}

function childrenOf(node: YNode, omit: Omit): unknown[] {
  const children: unknown[] = []
  let needsText = node.type !== 'root' && holdsText(node)
  for (const child of joinRuns(node.children)) {
    if (child.kind === 'run') children.push({ ...child.formats, text: child.text })
    else if (child.kind === 'node') {
      if (needsText) children.push({ text: '' })
      const properties = [...child.attributes].map(([key, value]) => [key, toPlain(value, omit)] as const)
      children.push({ ...Object.fromEntries(properties), children: childrenOf(child, omit) })
    } else omit('embed')
    needsText = child.kind !== 'run' && holdsText(node)
  }
  return needsText ? [...children, { text: '' }] : children
}

function toModel(node: YNode, omit: Omit): Block[] {
  if (!holdsText(node)) return node.nodes.flatMap((child) => toModel(named(child, omit), omit))
  const content: Inline[] = []
  const add = (child: Child): void => {
    Object.keys(child.formats).forEach((mark) => omit(mark))
    if (child.kind === 'run') appendLines(content, child.text, {})
    else if (child.kind === 'node') named(child, omit).children.forEach(add)
    else omit('embed')
  }
  node.children.forEach(add)
  return [paragraph(content)]
}

/** Reports what kind of element it is, since text does not show that. */
function named(element: YNode, omit: Omit): YNode {
  const type = element.attributes.get('type')
  if (typeof type === 'string' && type !== 'paragraph') omit(type)
  return element
}

/** Slate, as @slate-yjs/core stores it: each element is a `Y.XmlText`, with its properties as attributes. */
export const slate: Editor = {
  name: 'slate',
  recognizes: ({ children }) =>
    children.length > 0 &&
    children.every((child) => child.kind === 'node' && child.type === 'xml-text' && !child.attributes.has('__type')),
  toJson: childrenOf,
  toModel,
  isTextOnly: true,
  // One without text, such as a mention, ends a match.
  isInline: (node, parent) => holdsText(parent) && node.children.length > 0,
}
