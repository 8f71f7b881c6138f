import * as Y from 'yjs'
import { liveEntries, liveItems, type SharedType } from './items.ts'

/** y-prosemirror's ending for a mark that may overlap itself. */
const MARK_HASH = /--[A-Za-z0-9+/=]{8}$/

/** Each root's content, by its name. An empty root shows no type, and is left out. Bytes stay bytes. */
export function readJson(doc: Y.Doc): Record<string, unknown> {
  const roots = [...doc.share].map(([name, root]) => [name, readRoot(root)] as const)
  return Object.fromEntries(roots.filter(([, value]) => value !== undefined))
}

function readRoot(root: SharedType): unknown {
  const items = liveItems(root)
  const isText = ({ content }: Y.Item): boolean =>
    content instanceof Y.ContentString || content instanceof Y.ContentFormat || content instanceof Y.ContentEmbed
  if (items.some(isText)) return readText(root)
  if (items.length === 0) return liveEntries(root).length > 0 ? readMap(root) : undefined
  const isXml = valuesOf(root).every((value) => value instanceof Y.XmlElement || value instanceof Y.XmlText)
  return isXml ? { $xml: readNodes(root) } : valuesOf(root).map(readValue)
}

function readValue(value: unknown): unknown {
  if (value instanceof Y.XmlElement) return readElement(value as Y.XmlElement)
  if (value instanceof Y.XmlFragment) return { $xml: readNodes(value) }
  if (value instanceof Y.Text) return readText(value)
  if (value instanceof Y.Map) return readMap(value)
  if (value instanceof Y.Array) return valuesOf(value).map(readValue)
  if (value instanceof Y.Doc) return { guid: value.guid }
  if (value instanceof Uint8Array) return value
  if (Array.isArray(value)) return value.map(readValue)
  if (typeof value === 'object' && value !== null) return mapValues(Object.entries(value), readValue)
  return typeof value === 'bigint' ? String(value) : (value ?? null)
}

function valuesOf(type: SharedType): unknown[] {
  return liveItems(type).flatMap(({ content }) => content.getContent() as unknown[])
}

function readText(text: SharedType): string {
  return liveItems(text)
    .map(({ content }) => (content instanceof Y.ContentString ? content.str : ''))
    .join('')
}

function readMap(map: SharedType): Record<string, unknown> {
  return mapValues(liveEntries(map), ({ content }) => readValue(content.getContent().at(-1)))
}

function readNodes(parent: SharedType): unknown[] {
  return valuesOf(parent).flatMap((child) => (child instanceof Y.Text ? readRuns(child) : readValue(child)))
}

function readElement(element: Y.XmlElement): object {
  const [attrs, content] = [readMap(element), readNodes(element)]
  return {
    type: element.nodeName,
    ...(Object.keys(attrs).length > 0 && { attrs }),
    ...(content.length > 0 && { content }),
  }
}

function readRuns(text: Y.Text): object[] {
  const runs = text.toDelta() as { insert: unknown; attributes?: Record<string, unknown> }[]
  return runs.flatMap(({ insert, attributes = {} }) => {
    const marks = Object.entries(attributes).map(([name, attrs]) => ({
      type: name.replace(MARK_HASH, ''),
      ...(JSON.stringify(attrs) !== '{}' && { attrs }),
    }))
    return typeof insert === 'string' ? { type: 'text', text: insert, ...(marks.length > 0 && { marks }) } : []
  })
}

function mapValues<T>(entries: [string, T][], read: (value: T) => unknown): Record<string, unknown> {
  return Object.fromEntries(entries.map(([key, value]) => [key, read(value)]))
}
