import type { Content } from './tree/content.ts'
import { checkFormats, checkNesting } from './limits.ts'
import { PLAIN, Subdocument, textRun, YNode, type Child, type Formats } from './node.ts'
import type { Item, Type } from './tree/tree.ts'

/** The live content of a type. A root keeps its name. */
export function readNode(type: Type, formats: Formats = PLAIN, depth = 0): YNode {
  checkNesting(depth, 'The root')
  const entries = type.entries()
  const attributes =
    entries.length > 0 ? new Map(entries.map((item) => [item.key!, readValue(item, depth)])) : undefined
  return new YNode(type.kind, { name: type.name, attributes, children: readChildren(type, depth), formats })
}

/** Only the upper levels of a type, and without formats, so that it is within every limit. */
export function readOutline(type: Type, levels = 3): YNode {
  if (levels === 0) return new YNode(type.kind, { name: type.name })
  const valueOf = (item: Item): unknown =>
    item.type ? readOutline(item.type, levels - 1) : valuesIn(item.content).at(-1)
  const attributes = new Map(type.entries().map((item) => [item.key!, valueOf(item)]))
  const children = [...type.items()].flatMap((item): Child | [] => {
    if (item.kind === 'format') return []
    const value = valueOf(item)
    if (value instanceof YNode) return value
    if (item.kind === 'text') return textRun(value as string)
    return { kind: item.kind === 'embed' ? 'embed' : 'value', value, formats: PLAIN }
  })
  return new YNode(type.kind, { name: type.name, attributes, children })
}

/** The value of a key. */
export function readValue(item: Item, depth = 0): unknown {
  if (item.kind === 'type') return readNode(item.type!, PLAIN, depth + 1)
  return valuesIn(item.content).at(-1)
}

function readChildren(type: Type, depth: number): Child[] {
  const children: Child[] = []
  const active = new Map<string, unknown>()
  let formats: Formats | undefined = PLAIN
  for (let item = type.firstLive; item; item = item.nextLive) {
    const content = item.kind === 'format' || item.kind === 'text' ? item.content : undefined
    if (content?.kind === 'format') {
      if (content.value === null || content.value === undefined) active.delete(content.key)
      else active.set(content.key, content.value)
      checkFormats(active.size)
      formats = undefined
      continue
    }
    formats ??= active.size > 0 ? Object.fromEntries(active) : PLAIN
    if (content?.kind === 'text') {
      const last = children.at(-1)
      if (last?.kind === 'run' && last.formats === formats)
        children[children.length - 1] = textRun(last.text + content.text, formats)
      else children.push(textRun(content.text, formats))
    } else if (item.kind === 'type') children.push(readNode(item.type!, formats, depth + 1))
    else
      for (const value of valuesIn(item.content))
        children.push({ kind: item.kind === 'embed' ? 'embed' : 'value', value, formats })
  }
  return children
}

export function valuesIn(content: Content): unknown[] {
  switch (content.kind) {
    case 'values':
      return content.values
    case 'bytes':
      return [content.bytes]
    case 'subdocument':
      return [new Subdocument(content.guid, content.options)]
    case 'text':
      return [content.text]
    default:
      return ['value' in content ? content.value : undefined]
  }
}
