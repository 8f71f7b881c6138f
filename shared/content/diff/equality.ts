import { createHash } from 'node:crypto'
import { joinRuns, YNode, type Child } from '../node.ts'

const fingerprints = new WeakMap<YNode, string>()

/** The same for nodes with the same content. It leaves out the node's own formats, which belong to its parent's text. */
export function fingerprint(node: YNode): string {
  let print = fingerprints.get(node)
  if (print === undefined) {
    const attributes = [...node.attributes].map(([key, value]) => JSON.stringify(key) + keyOf(value)).sort()
    const children = joinRuns(node.children).map((child) => keyOf(child.formats) + contentKey(child))
    const whole = `${JSON.stringify(kindOf(node))}${attributes.join()};${children.join()}`
    fingerprints.set(node, (print = createHash('sha256').update(whole).digest('base64url').slice(0, 22)))
  }
  return print
}

/** The same for children with the same content, whatever their formats. */
export function contentKey(child: Child): string {
  if (child.kind === 'node') return keyOf(child)
  return child.kind === 'run' ? JSON.stringify(child.text) : child.kind + keyOf(child.value)
}

/** The same for equal values, whatever the order of their keys. */
export function keyOf(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value !== 'object' || value === null) return String(value)
  if (value instanceof YNode) return `#${fingerprint(value)}`
  if (value instanceof Uint8Array) return `<${Buffer.from(value).toString('base64')}>`
  if (Array.isArray(value)) return `[${value.map(keyOf).join()}]`
  const entries = Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${keyOf(item)}`)
  return `{${entries.sort().join()}}`
}

export function isSame(a: unknown, b: unknown): boolean {
  return a === b || (typeof a === 'object' && typeof b === 'object' && keyOf(a) === keyOf(b))
}

/** One node can be edited into another only if they are of one kind. Lexical keeps a node's class in `__type`. */
export function kindOf(node: YNode): string {
  if (node.type === 'root') return 'root'
  const name = node.name ?? node.attributes.get('__type')
  return typeof name === 'string' ? `${node.type} ${name}` : node.type
}
