import { z } from 'zod'
import { MAX_SPAN } from '../../model.ts'
import { YNode, type Child } from '../../node.ts'

// @lexical/yjs stores the fields of each node, such as `__format`, as attributes. An element is a `Y.XmlText`, and a
// decorator a `Y.XmlElement`. A text node is a `Y.Map`, its *marker*, and the text that follows that in its parent.

const STORED_AS = { element: 'xml-text', text: 'map', linebreak: 'map', decorator: 'element' } as const
export type NodeClass = keyof typeof STORED_AS

/** A key of the JSON. It is stored with `__` in front. */
export interface Field {
  schema: z.ZodType
  /** What a new node has. A field without one is stored only if it is given. */
  initial?: unknown
  storedAs?: string
  /** It is stored as the index of its value here. */
  names?: readonly string[]
  /** The JSON has it only if it is not the initial value. */
  isSparse?: boolean
}
type Fields = Record<string, Field>

const count = (initial: number): Field => ({ schema: z.int().min(0), initial })
const span: Field = { schema: z.int().min(1).max(MAX_SPAN), initial: 1 }
const nullable: Field = { schema: z.string().nullable(), initial: null }
const optional = (schema: z.ZodType): Field => ({ schema: schema.nullable() })
const oneOf = (...names: string[]): Field => ({ schema: z.enum(names), initial: names[0] })
const indexed = (...names: string[]): Field => ({ ...oneOf(...names), names })
const flag: Field = { schema: z.boolean(), initial: false }
const style: Field = { schema: z.string(), initial: '' }
const LINK: Fields = { url: style, target: nullable, rel: nullable, title: nullable }

const BASE_FIELDS: Record<NodeClass, Fields> = {
  element: {
    direction: { schema: z.enum(['ltr', 'rtl']).nullable(), initial: null, storedAs: '__dir' },
    format: indexed('', 'left', 'center', 'right', 'justify', 'start', 'end'),
    indent: count(0),
    textFormat: { ...count(0), isSparse: true },
    textStyle: { ...style, isSparse: true },
  },
  text: { detail: count(0), format: count(0), mode: indexed('normal', 'token', 'segmented'), style },
  linebreak: {},
  decorator: {},
}

interface Standard {
  class: NodeClass
  fields?: Fields
  /** What it can stand in, unless that is any element that holds blocks. */
  isIn?: 'line' | 'list' | 'table' | 'tablerow'
  holds?: 'line' | 'list' | 'table' | 'tablerow' | 'blocks'
}

/** The nodes of Lexical's own packages. */
export const STANDARD = new Map<string, Standard>([
  ['root', { class: 'element', holds: 'blocks' }],
  ['text', { class: 'text', isIn: 'line' }],
  ['tab', { class: 'text', isIn: 'line', fields: { detail: count(2) } }],
  ['hashtag', { class: 'text', isIn: 'line' }],
  ['code-highlight', { class: 'text', isIn: 'line', fields: { highlightType: optional(z.string()) } }],
  ['linebreak', { class: 'linebreak', isIn: 'line' }],
  ['link', { class: 'element', isIn: 'line', holds: 'line', fields: LINK }],
  ['autolink', { class: 'element', isIn: 'line', holds: 'line', fields: { ...LINK, isUnlinked: flag } }],
  [
    'mark',
    { class: 'element', isIn: 'line', holds: 'line', fields: { ids: { schema: z.string().array(), initial: [] } } },
  ],
  ['overflow', { class: 'element', isIn: 'line', holds: 'line' }],
  ['paragraph', { class: 'element', holds: 'line' }],
  ['heading', { class: 'element', holds: 'line', fields: { tag: oneOf('h1', 'h2', 'h3', 'h4', 'h5', 'h6') } }],
  ['quote', { class: 'element' }],
  [
    'code',
    { class: 'element', holds: 'line', fields: { language: optional(z.string()), theme: optional(z.string()) } },
  ],
  ['horizontalrule', { class: 'decorator' }],
  [
    'list',
    {
      class: 'element',
      holds: 'list',
      fields: {
        listType: oneOf('number', 'bullet', 'check'),
        start: { schema: z.int(), initial: 1 },
        tag: oneOf('ol', 'ul'),
      },
    },
  ],
  [
    'listitem',
    {
      class: 'element',
      isIn: 'list',
      fields: { value: { schema: z.int(), initial: 1 }, checked: optional(z.boolean()) },
    },
  ],
  [
    'table',
    {
      class: 'element',
      holds: 'table',
      fields: {
        colWidths: optional(z.number().array()),
        rowStriping: { ...flag, isSparse: true },
        frozenColumnCount: { ...count(0), isSparse: true },
        frozenRowCount: { ...count(0), isSparse: true },
      },
    },
  ],
  ['tablerow', { class: 'element', isIn: 'table', holds: 'tablerow', fields: { height: optional(z.number()) } }],
  [
    'tablecell',
    {
      class: 'element',
      isIn: 'tablerow',
      holds: 'blocks',
      fields: {
        colSpan: span,
        rowSpan: span,
        headerState: { schema: z.int().min(0).max(3), initial: 0 },
        backgroundColor: nullable,
        width: optional(z.number()),
        verticalAlign: optional(z.string()),
      },
    },
  ],
])

export function fieldsOf(type: string, nodeClass: NodeClass): Fields {
  return { ...BASE_FIELDS[nodeClass], ...STANDARD.get(type)?.fields }
}

export function typeOf(child: Child | undefined): string {
  if (child?.kind !== 'node') return ''
  const type = child.type === 'root' ? 'root' : child.attributes.get('__type')
  return typeof type === 'string' ? type : ''
}

export function classOf(node: YNode): NodeClass {
  if (node.type === 'map') return typeOf(node) === 'linebreak' ? 'linebreak' : 'text'
  return node.type === 'element' ? 'decorator' : 'element'
}

export function isMarker(child: Child | undefined): child is YNode & { type: 'map' } {
  return child?.kind === 'node' && classOf(child) === 'text'
}

/** A node as Lexical sees it. */
export interface LexicalNode {
  node: YNode
  type: string
  /** Of a text node. */
  text: string
}

/** The binding skips a type that has no `__type`, and deletes text that has no marker. Such text is shown all the same. */
export function childrenOf(parent: YNode): LexicalNode[] {
  const children: LexicalNode[] = []
  for (const child of parent.children) {
    if (child.kind === 'node' && typeOf(child)) children.push({ node: child, type: typeOf(child), text: '' })
    if (child.kind !== 'run') continue
    if (!isMarker(children.at(-1)?.node)) children.push({ node: create('text', 'text'), type: 'text', text: '' })
    children.at(-1)!.text += child.text
  }
  return children
}

/** The named places for other nodes that a custom node may have. */
export function slotsOf(node: YNode): [string, YNode][] {
  const slots = node.attributes.get('__slots')
  const entries = slots instanceof YNode ? [...slots.attributes] : []
  return entries.filter((entry): entry is [string, YNode] => entry[1] instanceof YNode && typeOf(entry[1]) !== '')
}

/** A new node. `given` are attributes as they are stored. */
export function create(
  type: string,
  nodeClass: NodeClass,
  given: Iterable<[string, unknown]> = [],
  children: Child[] = [],
): YNode {
  const attributes = new Map<string, unknown>([['__type', type]])
  for (const [key, { initial, storedAs = `__${key}`, names }] of Object.entries(fieldsOf(type, nodeClass))) {
    if (initial !== undefined) attributes.set(storedAs, names ? 0 : initial)
  }
  for (const [key, value] of given) attributes.set(key, value)
  // The binding gives its decorators no name, and Yjs then writes this one.
  const name = nodeClass === 'decorator' ? 'UNDEFINED' : undefined
  return new YNode(STORED_AS[nodeClass], { name, attributes, children })
}
