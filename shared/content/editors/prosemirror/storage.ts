import { joinRuns, YNode, type Child } from '../../node.ts'

// y-prosemirror wraps each stretch of text in a Y.XmlText. Its successor for Yjs 14 puts the text straight into the
// element. Editors work on that simpler shape.

/** So that a node that a write left alone is stored exactly as it was. */
const originals = new WeakMap<YNode, YNode>()

export function unpack(stored: YNode): YNode {
  const children = stored.children.flatMap((child) => {
    return child.kind !== 'node' ? [child] : child.type === 'xml-text' ? child.children : [unpack(child)]
  })
  return storedAs(stored, stored.with({ children: joinRuns(children) }))
}

export function storedAs(stored: YNode, node: YNode): YNode {
  originals.set(node, stored)
  return node
}

export function originalOf(node: YNode): YNode | undefined {
  return originals.get(node)
}

export function pack(node: YNode, isYjs14: boolean): YNode {
  const original = originals.get(node)
  if (original) return original
  const children: Child[] = []
  let runs: Child[] | undefined
  for (const child of node.children) {
    if (child.kind !== 'run' || isYjs14) {
      children.push(child.kind === 'node' ? pack(child, isYjs14) : child)
      runs = undefined
    } else if (runs) runs.push(child)
    else children.push(new YNode('xml-text', { children: (runs = [child]) }))
  }
  return node.with({ children })
}

/** Whether a root holds an editor's JSON as plain data, as creating a document from that JSON leaves it. */
export function holdsTemplate(root: YNode): boolean {
  const isTemplate = (child: Child): boolean => child.kind === 'value' && typeof child.value === 'object'
  return root.attributes.get('type') === 'doc' || root.children.some(isTemplate)
}

/** The editor shows nothing of such data, or fails on it. Any write removes it. */
export function unpackRoot(stored: YNode): YNode {
  if (!holdsTemplate(stored)) return unpack(stored)
  const { nodes } = unpack(stored)
  return stored.with({ attributes: new Map(), children: nodes })
}
