import { createHash } from 'node:crypto'
import * as Y from 'yjs'
import { z } from 'zod'
import { MAX_DEPTH } from '../../../shared/update/values.ts'

const Attributes = z.record(z.string(), z.unknown())
// Strict, since what a misnamed key holds would be dropped, and a document is created only once.
const Mark = z.strictObject({ type: z.string().min(1), attrs: Attributes.optional() })
const Node = z.strictObject({
  type: z.string().min(1),
  attrs: Attributes.optional(),
  text: z.string().optional(),
  marks: z.array(Mark).optional(),
  content: z.array(z.unknown()).optional(),
})
const XmlRoot = z.strictObject({ $xml: z.array(z.unknown()) })

/** Makes a root of each value: a text of a string, an array, a map of an object, or XML of `{ $xml: nodes }`. */
export function writeJson(doc: Y.Doc, content: unknown): void {
  if (!isObject(content)) throw new Error('it must be an object with a value for each root')
  for (const [name, value] of Object.entries(content)) {
    if (depthOf(value, 0) > MAX_DEPTH + 1) throw new Error(`a value is nested more than ${MAX_DEPTH} deep`)
    if (name === '__proto__' || hasProtoKey(value)) throw new Error('Yjs would lose the key "__proto__"')
    if (typeof value === 'string') doc.getText(name).insert(0, value)
    else if (Array.isArray(value)) doc.getArray(name).insert(0, value.map(plain))
    else if (!isObject(value)) throw new Error(`the root "${name}" must be a string, an array or an object`)
    else if ('$xml' in value) writeNodes(doc.getXmlFragment(name), parse(XmlRoot, value, name).$xml, `${name}.$xml`)
    else for (const [key, item] of Object.entries(value)) doc.getMap(name).set(key, plain(item))
  }
}

/** As y-prosemirror maps them: a node is an element, and neighbouring text nodes are one text whose formats are their marks. */
function writeNodes(parent: Y.XmlFragment, nodes: unknown[], path: string): void {
  const children: (Y.XmlElement | Y.XmlText)[] = []
  const fills: (() => void)[] = []
  for (const [index, value] of nodes.entries()) {
    const { type, attrs = {}, text, marks = [], content = [] } = parse(Node, value, `${path}[${index}]`)
    if (type === 'text') {
      if (text === undefined) throw new Error(`${path}[${index}] is a text node without "text"`)
      if (content.length > 0) throw new Error(`${path}[${index}] is a text node with "content"`)
      if (!(children.at(-1) instanceof Y.XmlText)) children.push(new Y.XmlText())
      const run = children.at(-1) as Y.XmlText
      fills.push(() => run.insert(run.length, text, formatsOf(marks)))
    } else {
      if (text) throw new Error(`${path}[${index}] has "text", which belongs in a text node in its "content"`)
      const element = new Y.XmlElement(type)
      for (const [key, item] of Object.entries(attrs))
        if (item !== null) element.setAttribute(key, plain(item) as string)
      children.push(element)
      fills.push(() => writeNodes(element, content, `${path}[${index}].content`))
    }
  }
  // All at once, since each insert walks the list. A type has a length only once it is in a document.
  parent.insert(0, children)
  for (const fill of fills) fill()
}

function formatsOf(marks: z.infer<typeof Mark>[]): Record<string, unknown> {
  const nameOf = (mark: z.infer<typeof Mark>): string => {
    const overlaps = marks.some((other) => other !== mark && other.type === mark.type)
    return overlaps
      ? `${mark.type}--${createHash('sha256').update(JSON.stringify(mark)).digest('base64').slice(0, 8)}`
      : mark.type
  }
  return Object.fromEntries(marks.map((mark) => [nameOf(mark), mark.attrs ?? {}]))
}

function parse<T>(schema: z.ZodType<T>, value: unknown, path: string): T {
  const { data, error } = schema.safeParse(value)
  if (!error) return data
  const [issue] = error.issues
  throw new Error(`${[path, ...(issue?.path ?? [])].join('.')}: ${issue?.message}`)
}

/** Yjs tells what a value is by its `constructor`. */
function plain(value: unknown): unknown {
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

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}
