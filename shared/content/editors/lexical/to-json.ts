import type { Omit } from '../../model.ts'
import { Subdocument, YNode } from '../../node.ts'
import type { JsonObject } from '../../plain/json.ts'
import { toPlain } from '../../plain/values.ts'
import { childrenOf, classOf, fieldsOf, isMarker, slotsOf, typeOf, type LexicalNode } from './nodes.ts'

/** Stored, but not part of a node's JSON, or not in this form. */
const NOT_FIELDS = new Set(['__type', '__state', '__slots', '__isSyntaxHighlightSupported'])
/** Lexical leaves out a state that has its default value. Only those of its own packages are known here. */
const STATE_DEFAULTS = new Map<string, unknown>([
  ['mdListMarker', '-'],
  ['shadowRoot', false],
])

interface Around {
  omit: Omit
  parent?: YNode
  /** How many list items are around. */
  items: number
}

/** As `editorState.toJSON()` gives it. */
export function toJson(root: YNode, omit: Omit): { root: JsonObject } {
  return { root: nodeJson({ node: root, type: 'root', text: '' }, { omit, items: 0 }) }
}

function nodeJson({ node, type, text }: LexicalNode, around: Around): JsonObject {
  const { omit, parent, items } = around
  const json: JsonObject = { ...fieldsJson(node, type, omit), ...stateJson(node, type, omit) }
  const inside = { omit, parent: node, items: items + (type === 'listitem' ? 1 : 0) }
  if (isMarker(node)) json.text = text
  else if (classOf(node) === 'element') {
    const children = childrenOf(node)
    json.children = children.map((child) => nodeJson(child, inside))
    // These are what the next text would get. Where there is text, Lexical takes them from that.
    const first = children.find((child) => isMarker(child.node))?.node.attributes
    if (type === 'paragraph') {
      json.textFormat = first?.get('__format') ?? json.textFormat ?? 0
      json.textStyle = first?.get('__style') ?? json.textStyle ?? ''
    } else if (first || ['root', 'table', 'tablerow', 'tablecell'].includes(type)) {
      delete json.textFormat
      delete json.textStyle
    }
  }
  if (type === 'listitem') {
    json.indent = items
    if (parent?.attributes.get('__listType') === 'check') json.checked = Boolean(json.checked)
    else delete json.checked
  }
  const slots = slotsOf(node).map(([name, slot]) => [
    name,
    nodeJson({ node: slot, type: typeOf(slot), text: '' }, inside),
  ])
  if (slots.length > 0) json.$slots = Object.fromEntries(slots)
  return { ...json, type, version: 1 }
}

function fieldsJson(node: YNode, type: string, omit: Omit): JsonObject {
  const others = new Map(node.attributes)
  const json = new Map<string, unknown>()
  const nodeClass = classOf(node)
  for (const [key, field] of Object.entries(fieldsOf(type, nodeClass))) {
    const { initial, storedAs = `__${key}`, names, isSparse } = field
    const stored = others.get(storedAs)
    const value = (names ? names[Number(stored)] : stored) ?? initial
    if (value !== undefined && !(isSparse && value === initial)) json.set(key, toPlain(value, omit))
    others.delete(storedAs)
  }
  if (nodeClass === 'element') others.delete('__style')
  for (const [key, value] of others) {
    if (value instanceof Subdocument) omit('nested editor')
    if (value !== undefined && !NOT_FIELDS.has(key)) json.set(key.replace(/^__/, ''), toPlain(value, omit))
  }
  return Object.fromEntries(json)
}

function stateJson(node: YNode, type: string, omit: Omit): JsonObject {
  const state = node.attributes.get('__state')
  if (!(state instanceof YNode)) return {}
  const entries = [...state.attributes].filter(
    ([key, value]) => value !== undefined && STATE_DEFAULTS.get(key) !== value,
  )
  const all = Object.fromEntries(entries.map(([key, value]) => [key, toPlain(value, omit)]))
  const { shadowRoot, ...others } = all
  const [flat, nested] = type === 'quote' && shadowRoot ? [{ shadowRoot }, others] : [{}, all]
  return Object.keys(nested).length > 0 ? { ...flat, $: nested } : flat
}
