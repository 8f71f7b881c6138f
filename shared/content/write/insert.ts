import type { Content, TypeKind } from '../tree/content.ts'
import { isSame } from '../diff/equality.ts'
import type { Edit, NewType, Place } from '../tree/edit.ts'
import { formatOf, joinRuns, PLAIN, Subdocument, YNode, type Child, type Formats } from '../node.ts'
import type { Type } from '../tree/tree.ts'

/** Yjs splits an item of values by copying it, so a long one makes each later edit slow. */
const VALUES_PER_ITEM = 1000

/** Writes new children where the formats `active` hold. Returns those that hold behind them. */
export function insertChildren(edit: Edit, place: Place, children: readonly Child[], active: Formats): Formats {
  let values: unknown[] = []
  const flush = (): void => {
    edit.insert(place, { kind: 'values', values })
    values = []
  }
  for (const child of joinRuns(children)) {
    const isPlain = child.kind === 'value' && contentOf(child.value).kind === 'values'
    if (!isPlain || child.formats !== active || values.length === VALUES_PER_ITEM) flush()
    changeFormats(edit, place, active, (active = child.formats))

    if (child.kind === 'run') edit.insert(place, { kind: 'text', text: child.text })
    else if (child.kind === 'node') fill(edit, edit.insert(place, contentOf(child))!, child)
    else if (child.kind === 'embed') edit.insert(place, { kind: 'embed', value: child.value })
    else if (isPlain) values.push(child.value)
    else edit.insert(place, contentOf(child.value))
  }
  flush()
  return active
}

export function setKey(edit: Edit, type: Type | NewType, key: string, value: unknown): void {
  const made = edit.set(type, key, contentOf(value))
  if (value instanceof YNode) fill(edit, made!, value)
}

function fill(edit: Edit, type: NewType, node: YNode): void {
  for (const [key, value] of node.attributes) setKey(edit, type, key, value)
  changeFormats(edit, type, insertChildren(edit, type, node.children, PLAIN), PLAIN)
}

function changeFormats(edit: Edit, place: Place, from: Formats, to: Formats): void {
  if (from === to) return
  for (const key of new Set([...Object.keys(from), ...Object.keys(to)])) {
    const value = formatOf(to, key)
    if (!isSame(formatOf(from, key), value)) edit.insert(place, { kind: 'format', key, value })
  }
}

function contentOf(value: unknown): Content {
  if (value instanceof YNode) return { kind: 'type', type: value.type as TypeKind, name: value.name }
  if (value instanceof Subdocument) return { kind: 'subdocument', guid: value.guid, options: value.options }
  return value instanceof Uint8Array ? { kind: 'bytes', bytes: value } : { kind: 'values', values: [value] }
}
