import type { Content } from '../tree/content.ts'
import { NeedsMoreMemory } from '../tree/memory.ts'
import { Tree, type Item, type Type } from '../tree/tree.ts'
import { run, type Walk } from '../tree/walk.ts'
import { ActiveMarks, MarkReader } from './marks.ts'
import { inObjectOrder, JsonOutput, mayBeIndex } from './output.ts'
import { contentsOf, hasMixedBlocks, Holds, isPlainText, shapeOf } from './shape.ts'

/** Each root's content by its name, as UTF-8. An empty root shows no type, and is left out. */
export function toJson(update: Uint8Array, memory = Infinity): Uint8Array {
  const tree = new Tree(update, { memory })
  const out = new JsonOutput(memory - tree.memory)
  const view = new JsonView(out)
  out.raw('{')
  for (const name of inObjectOrder(tree.rootNames.map((name) => [name, name]))) {
    const root = tree.root(name)
    if (!root.firstLive && !root.hasEntries) continue
    out.separate()
    out.value(name)
    out.raw(':')
    run(view.value(root))
  }
  out.raw('}')
  return out.toBytes()
}

/** Gives nothing if that takes more than `memory` bytes. */
export function toJsonWithin({ update, memory }: { update: Uint8Array; memory: number }): Uint8Array | undefined {
  try {
    return toJson(update, memory)
  } catch (error) {
    if (error instanceof NeedsMoreMemory) return undefined
    throw error
  }
}

/**
 * Types are shown as plain values, or as ProseMirror's nodes. Inside a node that is not an element the view is *exact*:
 * each type is a node of its own, so that the JSON can be made into the same types again.
 */
class JsonView {
  readonly #out: JsonOutput
  readonly #marks = new MarkReader()

  constructor(out: JsonOutput) {
    this.#out = out
  }

  *value(type: Type): Walk {
    const out = this.#out
    const holds = contentsOf(type)
    switch (shapeOf(type, holds)) {
      case 'string':
        out.raw('"')
        for (let item = type.firstLive; item; item = item.nextLive) if (item.kind === 'text') this.#characters(item)
        return out.raw('"')
      case 'array':
        out.raw('[')
        for (let item = type.firstLive; item; item = item.nextLive) {
          if (item.kind === 'type') yield (out.separate(), this.value(item.type!))
          else this.#values(item)
        }
        return out.raw(']')
      case 'map':
        return yield this.#object(type.entries())
      case 'element':
        return yield this.#node(type, false, undefined)
      case 'nodes': {
        const isExact = (holds & (Holds.text | Holds.embeds)) !== 0 || hasMixedBlocks(type)
        out.raw('{"$xml":[')
        yield this.#content(type, isExact)
        out.raw(isExact || this.#hasMarkedChild(type) ? '],"direct":true' : ']')
        if (type.hasEntries) yield this.#attributes(type, isExact)
        return out.raw('}')
      }
    }
  }

  *#object(entries: Item[], areNodes = false): Walk {
    const out = this.#out
    const hasIndex = entries.some((item) => mayBeIndex(item.keyReader()!))
    out.raw('{')
    for (const item of hasIndex ? inObjectOrder(entries.map((item) => [item.key!, item])) : entries) {
      out.separate()
      out.string(item.keyReader()!)
      out.raw(':')
      const { type } = item
      if (type) yield areNodes ? this.#node(type, true, undefined) : this.value(type)
      else if (areNodes) this.#leaf(item.content, valuesOf(item.content)[0], undefined)
      else if (item.kind === 'values' && item.length === 1 && item.plainEnd) out.any(item.contentReader())
      else out.value(valuesOf(item.content).at(-1))
    }
    out.raw('}')
  }

  *#node(type: Type, isInExact: boolean, marks: ActiveMarks | undefined): Walk {
    const out = this.#out
    const { kind } = type
    const isExact = isInExact || kind !== 'element'
    out.raw(kind === 'element' ? '{"type":' : `{"type":"$${kind}"${kind === 'hook' ? ',"name":' : ''}`)
    if (kind === 'element' || kind === 'hook') out.string(type.nameReader())
    if (type.hasEntries) yield this.#attributes(type, isExact)

    const before = out.length
    out.raw(',"content":[')
    const opened = out.length
    if (type.firstLive) yield this.#content(type, isExact)
    if (out.length === opened) out.length = before
    else out.raw(!isExact && this.#hasMarkedChild(type) ? '],"direct":true' : ']')
    this.#closeNode(marks)
  }

  *#attributes(type: Type, isExact: boolean): Walk {
    const entries = type.entries()
    const types = isExact ? entries.filter(needsNode) : []
    if (types.length < entries.length) {
      this.#out.raw(',"attrs":')
      yield this.#object(isExact ? entries.filter((item) => !needsNode(item)) : entries)
    }
    if (types.length > 0) {
      this.#out.raw(',"types":')
      yield this.#object(types, true)
    }
  }

  *#content(parent: Type, isExact: boolean): Walk {
    const out = this.#out
    let marks: ActiveMarks | undefined
    for (let item = parent.firstLive; item;) {
      if (item.kind === 'text') {
        out.separate()
        out.raw('{"type":"text","text":"')
        for (; item?.kind === 'text'; item = item.nextLive) this.#characters(item)
        out.raw('"')
        this.#closeNode(marks)
        continue
      }
      const { type } = item
      if (item.kind === 'format') {
        marks ??= new ActiveMarks()
        marks.apply(this.#marks.read(item))
      } else if (!type) {
        this.#leaves(item.content, marks)
      } else if (!isExact && (marks?.isEmpty ?? true) && isPlainText(type)) {
        yield this.#content(type, false)
      } else {
        out.separate()
        yield this.#node(type, isExact, marks)
      }
      item = item.nextLive
    }
  }

  /** Yjs 14 can format a node. y-prosemirror on Yjs 13 cannot, so such content must be written back as it stands. */
  #hasMarkedChild(type: Type): boolean {
    let marks: ActiveMarks | undefined
    for (let item = type.firstLive; item; item = item.nextLive) {
      if (item.kind === 'format') (marks ??= new ActiveMarks()).apply(this.#marks.read(item))
      else if (item.kind !== 'text' && marks?.isEmpty === false) return true
    }
    return false
  }

  #leaves(content: Content, marks: ActiveMarks | undefined): void {
    for (const value of valuesOf(content)) {
      this.#out.separate()
      this.#leaf(content, value, marks)
    }
  }

  #leaf({ kind }: Content, value: unknown, marks: ActiveMarks | undefined): void {
    this.#out.raw(`{"type":"$${kind === 'values' ? 'value' : kind}","value":`)
    this.#out.value(value)
    this.#closeNode(marks)
  }

  #closeNode(marks: ActiveMarks | undefined): void {
    if (marks?.isEmpty === false) this.#out.json(`,"marks":${marks.toJson()}}`)
    else this.#out.raw('}')
  }

  #characters(item: Item): void {
    const end = item.plainEnd
    if (end === undefined) return this.#out.json(JSON.stringify(valuesOf(item.content).join('')).slice(1, -1))
    const { bytes, offset } = item.contentReader()
    this.#out.characters(bytes, offset, end)
  }

  #values(item: Item): void {
    const out = this.#out
    const end = item.kind === 'values' ? item.plainEnd : undefined
    if (end !== undefined) {
      for (const reader = item.contentReader(); reader.offset < end; out.any(reader)) out.separate()
      return
    }
    for (const value of valuesOf(item.content)) {
      out.separate()
      out.value(value)
    }
  }
}

/** Written back from plain JSON, these would be something else. Lexical keeps a nested editor as a subdocument. */
function needsNode({ kind }: Item): boolean {
  return kind === 'type' || kind === 'subdocument' || kind === 'bytes'
}

function valuesOf(content: Content): unknown[] {
  switch (content.kind) {
    case 'values':
      return content.values
    case 'text':
      return content.text.split('')
    case 'bytes':
      return [content.bytes]
    case 'embed':
      return [content.value]
    case 'subdocument':
      return [{ guid: content.guid }]
    default:
      return []
  }
}
