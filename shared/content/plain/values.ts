import type { Omit } from '../model.ts'
import { Subdocument, YNode, type Child } from '../node.ts'
import { isObject, type JsonObject } from './json.ts'

export type Shape = 'text' | 'map' | 'array' | 'xml' | 'empty'

const shapes = new WeakMap<YNode, Shape>()

/** A root, and a node of Yjs 14, do not say what they are, so their content decides. */
export function shapeOf(node: YNode): Shape {
  const { type } = node
  if (type === 'element') return 'xml'
  if (type === 'array' || type === 'map') return type
  if (!shapes.has(node)) shapes.set(node, shapeOfContent(node))
  return shapes.get(node)!
}

function shapeOfContent(node: YNode): Shape {
  const { type, children } = node
  const isXml = (child: Child): boolean => child.kind === 'node' && ['element', 'xml-text'].includes(child.type)
  if (children.some(({ kind }) => kind === 'run' || kind === 'embed') || type === 'text' || type === 'xml-text')
    return 'text'
  if (children.length > 0) return children.some(isXml) ? 'xml' : 'array'
  return node.attributes.size > 0 ? 'map' : 'empty'
}

/** A value as JSON. `origins` is told which shared type each object, array and string came from. */
export function toPlain(value: unknown, omit: Omit, origins?: Map<unknown, YNode>): unknown {
  if (value instanceof YNode) {
    const plain = nodeToPlain(value, omit, origins)
    origins?.set(plain, value)
    return plain
  }
  if (value instanceof Subdocument) return { guid: value.guid }
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64')
  if (Array.isArray(value)) return value.map((item) => toPlain(item, omit))
  if (isObject(value)) return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, toPlain(item, omit)]))
  if (typeof value === 'bigint') return String(value)
  return typeof value === 'number' && !Number.isFinite(value) ? null : (value ?? null)
}

function nodeToPlain(node: YNode, omit: Omit, origins?: Map<unknown, YNode>): unknown {
  const shape = shapeOf(node)
  const entries = (): JsonObject =>
    Object.fromEntries([...node.attributes].map(([key, item]) => [key, toPlain(item, omit, origins)]))
  const items = (): unknown[] => node.children.map((child) => toPlain(valueOf(child), omit, origins))

  for (const child of node.children) Object.keys(child.formats).forEach(omit)
  if (node.type === 'element') return { type: node.name, attrs: entries(), content: items() }
  if (shape === 'map' || shape === 'empty') return entries()
  if (node.attributes.size > 0) omit('attributes')
  if (shape !== 'text') return items()
  if (node.children.some(({ kind }) => kind !== 'run')) omit('embeds')
  return textOf(node)
}

export const ignore: Omit = () => {}

export function textOf(node: YNode): string {
  return node.children.map((child) => (child.kind === 'run' ? child.text : '')).join('')
}

export function valueOf(child: Child): unknown {
  return child.kind === 'node' ? child : child.kind === 'run' ? child.text : child.value
}
