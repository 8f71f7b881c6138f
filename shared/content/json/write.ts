import { isDeepStrictEqual } from 'node:util'
import { z } from 'zod'
import { explain, YrelayError } from '../../errors.ts'
import { MAX_DEPTH } from '../../update/values.ts'
import { isObject } from '../plain/json.ts'
import { TYPE_KINDS, type Content } from '../tree/content.ts'
import { Edit, type NewType, type Place } from '../tree/edit.ts'
import { Tree, type Type } from '../tree/tree.ts'
import { formatsOf } from './marks.ts'

const Fields = z.record(z.string(), z.unknown())
const Body = { attrs: Fields.optional(), types: Fields.optional(), direct: z.boolean().optional() }
// Strict, since what a misnamed key holds would be dropped, and a document is created only once.
const Mark = z.strictObject({ type: z.string().min(1), attrs: z.unknown().optional() })
const Node = z.strictObject({
  type: z.string().min(1),
  name: z.string().optional(),
  text: z.string().optional(),
  value: z.unknown().optional(),
  marks: z.array(Mark).optional(),
  content: z.array(z.unknown()).optional(),
  ...Body,
})
const XmlRoot = z.strictObject({ $xml: z.array(z.unknown()), ...Body })
type Node = z.infer<typeof Node>

/** The nodes that hold one `value`. */
const LEAVES = new Map<string, (value: unknown, path: string) => Content>([
  ['$value', (value) => plain(value)],
  ['$embed', (value) => ({ kind: 'embed', value })],
  ['$bytes', (value, path) => ({ kind: 'bytes', bytes: Buffer.from(parse(z.base64(), value, path), 'base64') })],
  [
    '$subdocument',
    (value, path) => ({
      kind: 'subdocument',
      ...parse(z.strictObject({ guid: z.string() }), value, path),
      options: {},
    }),
  ],
])

/** Makes a root of each value: a text of a string, an array, a map of an object, or XML of `{ $xml: nodes }`. */
export function fromJson(json: Uint8Array): Uint8Array {
  const tree = new Tree()
  const edit = new Edit(tree)
  try {
    const content: unknown = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(json))
    if (!isObject(content)) throw new Error('it must be an object with a value for each root')
    for (const [name, value] of Object.entries(content)) writeRoot(edit, tree.root(name), name, value)
  } catch (error) {
    throw new YrelayError('invalid-request', `Invalid content: ${explain(error)}`, {
      safeMessage: 'The JSON is not valid content',
    })
  }
  return edit.encode()
}

function writeRoot(edit: Edit, root: Type, name: string, value: unknown): void {
  // This also bounds the recursion below.
  if (depthOf(value, 0) > MAX_DEPTH + 1) throw new Error(`a value is nested more than ${MAX_DEPTH} deep`)
  if (name === '__proto__' || hasProtoKey(value)) throw new Error('Yjs would lose the key "__proto__"')
  if (typeof value === 'string') edit.insert(edit.startOf(root), { kind: 'text', text: value })
  else if (Array.isArray(value)) edit.insert(edit.startOf(root), { kind: 'values', values: value.map(checkPlain) })
  else if (!isObject(value)) throw new Error(`the root "${name}" must be a string, an array or an object`)
  else if (!('$xml' in value)) for (const [key, item] of Object.entries(value)) edit.set(root, key, plain(item))
  else {
    const { $xml, ...body } = parse(XmlRoot, value, name)
    writeKeys(edit, root, body, true, name)
    writeNodes(edit, edit.startOf(root), $xml, body.direct ?? false, `${name}.$xml`)
  }
}

/**
 * Unless they are direct, they are written as y-prosemirror does in Yjs 13: neighbouring text nodes become one text,
 * whose formats are their marks, and other nodes have no marks.
 */
function writeNodes(edit: Edit, place: Place, nodes: unknown[], isDirect: boolean, path: string): void {
  let text: Place | undefined = isDirect ? place : undefined
  let formats = new Map<string, unknown>()
  const formatAs = (marks: Node['marks'] = []): void => {
    const wanted = formatsOf(marks)
    for (const key of formats.keys()) if (!wanted.has(key)) edit.insert(text!, { kind: 'format', key, value: null })
    for (const [key, value] of wanted) {
      if (!isDeepStrictEqual(formats.get(key), value)) edit.insert(text!, { kind: 'format', key, value })
    }
    formats = wanted
  }

  for (const [index, value] of nodes.entries()) {
    const node = parseNode(value, `${path}[${index}]`)
    if (node.type === 'text') {
      text ??= edit.insert(place, { kind: 'type', type: 'xml-text' })
      if (node.text) formatAs(node.marks)
      edit.insert(text, { kind: 'text', text: node.text! })
    } else {
      formatAs(isDirect ? node.marks : [])
      if (!isDirect) text = undefined
      fill(edit, edit.insert(place, contentOf(node, `${path}[${index}]`)), node, isDirect, `${path}[${index}]`)
    }
  }
  formatAs()
}

function fill(edit: Edit, type: NewType | undefined, node: Node, isInDirect: boolean, path: string): void {
  if (!type) return
  const isDirect = isInDirect || node.direct === true || kindOf(node) !== 'element'
  writeKeys(edit, type, node, isDirect, path)
  writeNodes(edit, type, node.content ?? [], isDirect, `${path}.content`)
}

/** To y-prosemirror, an attribute that is null is one that is not set. */
function writeKeys(
  edit: Edit,
  type: Type | NewType,
  { attrs = {}, types = {} }: Pick<Node, 'attrs' | 'types'>,
  keepsNull: boolean,
  path: string,
): void {
  for (const [key, value] of Object.entries(attrs)) if (value !== null || keepsNull) edit.set(type, key, plain(value))
  for (const [key, value] of Object.entries(types)) {
    const at = `${path}.types.${key}`
    const node = parseNode(value, at)
    if (Object.hasOwn(attrs, key)) throw new Error(`${at} is also in "attrs"`)
    if (node.type === 'text' || node.marks?.length)
      throw new Error(`${at} is a text node or has marks, which belong in "content"`)
    fill(edit, edit.set(type, key, contentOf(node, at)), node, true, at)
  }
}

function contentOf(node: Node, path: string): Content {
  const type = kindOf(node)
  return (
    LEAVES.get(node.type)?.(node.value, `${path}.value`) ?? {
      kind: 'type',
      type,
      name: type === 'element' ? node.type : node.name,
    }
  )
}

function kindOf({ type }: Node): (typeof TYPE_KINDS)[number] {
  return (type.startsWith('$') && TYPE_KINDS.find((kind) => `$${kind}` === type)) || 'element'
}

/** Refuses whatever this kind of node has no place for. */
function parseNode(value: unknown, path: string): Node {
  const node = parse(Node, value, path)
  const isLeaf = LEAVES.has(node.type)
  if (node.type === 'text' && node.text === undefined) throw new Error(`${path} is a text node without "text"`)
  if (node.type !== 'text' && node.text)
    throw new Error(`${path} has "text", which belongs in a text node in its "content"`)
  if (isLeaf !== (node.value !== undefined))
    throw new Error(`${path} is a ${node.type} node ${isLeaf ? 'without' : 'with'} "value"`)
  if (node.name !== undefined && kindOf(node) !== 'hook')
    throw new Error(`${path} has "name", which belongs in "attrs"`)
  if (node.type === 'text' || isLeaf) {
    const extra = (['content', 'attrs', 'types'] as const).find((field) => Object.keys(node[field] ?? {}).length > 0)
    if (extra) throw new Error(`${path} is a ${node.type} node with "${extra}"`)
  }
  return node
}

function parse<T>(schema: z.ZodType<T>, value: unknown, path: string): T {
  const { data, error } = schema.safeParse(value)
  if (!error) return data
  const [issue] = error.issues
  throw new Error(`${[path, ...(issue?.path ?? [])].join('.')}: ${issue?.message}`)
}

function plain(value: unknown): Content {
  return { kind: 'values', values: [checkPlain(value)] }
}

/** Yjs tells what a value is by its `constructor`. */
function checkPlain(value: unknown): unknown {
  if (isObject(value) && Object.hasOwn(value, 'constructor'))
    throw new Error('Yjs cannot hold an object with the key "constructor"')
  return value
}

function hasProtoKey(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false
  return Object.hasOwn(value, '__proto__') || Object.values(value).some(hasProtoKey)
}

function depthOf(value: unknown, above: number): number {
  if (typeof value !== 'object' || value === null || above > MAX_DEPTH + 1) return above
  return Object.values(value).reduce((deepest: number, item) => Math.max(deepest, depthOf(item, above + 1)), above + 1)
}
