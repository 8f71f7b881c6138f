import { z } from 'zod'
import { keyOf } from '../../diff/equality.ts'
import { refusal } from '../../limits.ts'
import { Subdocument, textRun, YNode, type Child } from '../../node.ts'
import { isObject, parseWith, pointerTo, type JsonObject } from '../../plain/json.ts'
import { childrenOf, classOf, create, fieldsOf, slotsOf, STANDARD, typeOf, type NodeClass } from './nodes.ts'

const Node = z.looseObject({ type: z.string().min(1) })
const Entries = z.record(z.string(), z.unknown())
/** These would be stored as Lexical's own links between nodes, or as the prototype of one. */
const RESERVED = new Set('key parent next prev first last size state slots slotHost cachedText proto__'.split(' '))

/** What a root has shows what its app's nodes are like, and so what may be written. */
class Known {
  readonly classes = new Map<string, NodeClass>()
  readonly subdocuments = new Map<string, Subdocument>()
  readonly #facts = new Set<string>()

  constructor(root: YNode) {
    this.#add(root)
  }

  has(...fact: unknown[]): boolean {
    return this.#facts.has(keyOf(fact))
  }

  #add(node: YNode): void {
    const type = typeOf(node)
    this.classes.set(type, classOf(node))
    for (const [key, value] of node.attributes) {
      if (value instanceof Subdocument) this.subdocuments.set(value.guid, value)
      this.#facts.add(keyOf([type, 'has', key])).add(keyOf([type, 'has', key, value]))
    }
    for (const child of childrenOf(node)) {
      this.#facts.add(keyOf([type, 'holds', child.type]))
      this.#add(child.node)
    }
    for (const [, slot] of slotsOf(node)) this.#add(slot)
  }
}

export function fromJson(json: unknown, root: YNode): YNode {
  const given = parseWith(z.strictObject({ root: z.looseObject({ type: z.literal('root') }) }), json)
  const { attributes, children } = nodeOf(given.root, '/root', new Known(root), 0)
  const stored = new Map(attributes)
  // The binding stores no field of the root until it changes.
  for (const [key, initial] of create('root', 'element').attributes) {
    if (stored.get(key) === initial && !root.attributes.has(key)) stored.delete(key)
  }
  return root.with({ attributes: stored, children })
}

/** `items` is how many list items are around it. */
function nodeOf(json: JsonObject & { type: string }, at: string, known: Known, items: number): YNode {
  const { type } = json
  const nodeClass = known.classes.get(type) ?? STANDARD.get(type)?.class ?? guessClass(json)
  const given = new Map(Object.entries(json))
  const take = (key: string): unknown => {
    const value = given.get(key)
    given.delete(key)
    return value
  }
  for (const key of ['type', 'version', ...(nodeClass === 'text' ? ['text'] : [])]) take(key)
  if (type === 'listitem' && Number(take('indent')) > items) {
    throw refusal(`${at}/indent`, 'an item is indented by putting its list into another item')
  }

  const inside = items + (type === 'listitem' ? 1 : 0)
  const children = parseWith(z.array(z.unknown()), take('children') ?? [], `${at}/children`)
  if (nodeClass !== 'element' && children.length > 0) throw refusal(`${at}/children`, `"${type}" has no children`)
  const stored = children.flatMap((child, index) => childOf(child, type, `${at}/children/${index}`, known, inside))

  const attributes = new Map<string, unknown>()
  const shadowRoot = type === 'quote' && take('shadowRoot') === true
  const state = Object.entries({ ...parseWith(Entries, take('$') ?? {}, `${at}/$`), ...(shadowRoot && { shadowRoot }) })
  if (state.length > 0) attributes.set('__state', new YNode('map', { attributes: new Map(state) }))
  const slots = Object.entries(parseWith(Entries, take('$slots') ?? {}, `${at}/$slots`)).map(([name, slot]) => {
    const place = at + pointerTo(['$slots', name])
    return [name, nodeOf(parseWith(Node, slot, place), place, known, inside)] as const
  })
  if (slots.length > 0) attributes.set('__slots', new YNode('map', { attributes: new Map(slots) }))

  const fields = fieldsOf(type, nodeClass)
  for (const [key, value] of given) {
    const place = at + pointerTo([key])
    const field = Object.hasOwn(fields, key) ? fields[key] : undefined
    const storedAs = field?.storedAs ?? (!field && known.has(type, 'has', key) ? key : `__${key}`)
    if (RESERVED.has(key) && !known.has(type, 'has', storedAs))
      throw refusal(place, 'Lexical keeps this name for itself')
    if (field && !field.schema.safeParse(value).success && !known.has(type, 'has', storedAs, value)) {
      parseWith(field.schema, value, place)
    }
    attributes.set(storedAs, field?.names ? field.names.indexOf(String(value)) : valueOf(value, place, known))
  }
  return create(type, nodeClass, attributes, stored)
}

function childOf(value: unknown, parent: string, at: string, known: Known, items: number): Child[] {
  const json = parseWith(Node, value, at)
  const node = nodeOf(json, at, known, items)
  if (!fits(node, parent) && !known.has(parent, 'holds', json.type))
    throw refusal(at, `"${parent}" cannot hold "${json.type}"`)
  if (classOf(node) !== 'text') return [node]
  const text = parseWith(z.string(), json.text ?? (json.type === 'tab' ? '\t' : undefined), `${at}/text`)
  return text === '' ? [node] : [node, textRun(text)]
}

/** A custom element may stand in for any standard one. */
function fits(node: YNode, parent: string): boolean {
  const [type, holds] = [typeOf(node), STANDARD.get(parent)?.holds]
  const isIn =
    classOf(node) === 'text' ? 'line' : STANDARD.has(type) ? (STANDARD.get(type)!.isIn ?? 'blocks') : undefined
  if (type === 'root') return false
  if (isIn === undefined || !STANDARD.has(parent)) return true
  return holds ? holds === isIn : isIn === 'line' || isIn === 'blocks'
}

function guessClass(json: JsonObject): NodeClass {
  if ('children' in json) return 'element'
  return typeof json.text === 'string' && ('mode' in json || typeof json.format === 'number') ? 'text' : 'decorator'
}

/** A nested editor is a Yjs document of its own. It reads as `{ guid }`, and can only be passed on. */
function valueOf(value: unknown, at: string, known: Known): unknown {
  if (!isObject(value)) return value
  if ('editorState' in value) throw refusal(at, 'a nested editor is a document of its own, and cannot be written here')
  return (typeof value.guid === 'string' && known.subdocuments.get(value.guid)) || value
}
