import { keyOf } from '../../diff/equality.ts'
import { checkFormats, refusal } from '../../limits.ts'
import { MAX_SPAN } from '../../model.ts'
import { joinRuns, PLAIN, YNode, type Child, type Formats } from '../../node.ts'
import { isObject, type JsonObject } from '../../plain/json.ts'
import type { WriteContext } from '../editor.ts'
import { markName, overlappingKey, type Mark } from './marks.ts'
import type { Schema } from './schema.ts'

/** A child, and where it stood in the input. */
export interface Placed {
  child: Child
  at: string | undefined
}

/** Attributes on which an editor fails, or loops, unless they are whole numbers in these bounds. */
const BOUNDS = new Map([
  ['level', 6],
  ['colspan', MAX_SPAN],
  ['rowspan', MAX_SPAN],
])

/**
 * Makes nodes and marks as the bindings store them, and refuses what the standard schema does not take.
 * An app may have widened its schema, so whatever the root already has is taken too.
 */
export class Builder {
  readonly schema: Schema
  readonly isYjs14: boolean
  /** Facts about the root, such as `paragraph`, `listItem > heading` and `blockquote starts with nothing`. */
  readonly #known = new Set<string>()
  readonly #keysOfMarks = new Map<string, string>()

  constructor(schema: Schema, { root, isYjs14 }: WriteContext) {
    this.schema = schema
    this.isYjs14 = isYjs14
    this.#learn(root)
    if (root.attributes.size > 0) this.#known.add('doc has attributes')
  }

  /** Whether the root has a node or a mark of this name, or `parent > child`. */
  has(fact: string): boolean {
    return this.#known.has(fact)
  }

  root(children: Placed[], attributes: JsonObject = {}): YNode {
    const { attributes: stored, children: checked } = this.node('doc', attributes, children, undefined).child as YNode
    return new YNode('root', { attributes: stored, children: checked })
  }

  node(name: string, attrs: JsonObject, children: Placed[], at: string | undefined): Placed {
    const spec = this.schema.nodes.get(name)
    for (const [key, most] of BOUNDS) {
      const value = attrs[key] ?? 1
      const isInBounds = Number.isInteger(value) && (value as number) >= 1 && (value as number) <= most
      if (spec?.attributes?.[key] && !isInBounds && !this.has(`${name} ${key} ${keyOf(value)}`))
        throw refusal(at, `"${key}" must be a whole number from 1 to ${most}`)
    }
    for (const child of children) this.#checkChild(name, child)
    const first = children[0] ? nameOf(children[0].child) : 'nothing'
    if (
      name !== 'doc' &&
      spec?.least &&
      (spec.first ? first !== spec.first : !children[0]) &&
      !this.has(`${name} starts with ${first}`)
    )
      throw refusal(at, `"${name}" must ${spec.first ? `start with a "${spec.first}"` : 'not be empty'}`)

    // Only the binding for Yjs 14 stores null.
    const entries = Object.entries({ ...spec?.attributes, ...attrs }).filter(([, it]) => it !== null || this.isYjs14)
    const attributes = new Map(entries)
    return {
      child: new YNode('element', { name, attributes, children: joinRuns(children.map(({ child }) => child)) }),
      at,
    }
  }

  formats(marks: Mark[], at: string | undefined): Formats {
    if (marks.length === 0) return PLAIN
    checkFormats(marks.length)
    const clash = this.#clashWithCode(marks.map(({ type }) => type))
    if (clash && !this.has('code with other marks'))
      throw refusal(at, `${this.schema.title} does not take code that is also "${clash}"`)
    return Object.fromEntries(
      marks.map(({ type, attrs: given }) => {
        const attrs = { ...this.schema.marks.get(type), ...given }
        const isRepeated = marks.filter((mark) => mark.type === type).length > 1
        if (isRepeated && this.schema.marks.has(type) && !this.has(`${type} overlaps`))
          throw refusal(at, `the mark "${type}" is there twice`)
        const key = this.#keysOfMarks.get(type + keyOf(attrs))
        if (key !== undefined && (key !== type || !isRepeated)) return [key, attrs]
        return [isRepeated || this.has(`${type} overlaps`) ? overlappingKey(type, attrs) : type, attrs]
      }),
    )
  }

  #checkChild(parent: string, { child, at }: Placed): void {
    const { nodes, title } = this.schema
    const [name, spec] = [nameOf(child), nodes.get(parent)]
    if (!spec && name !== 'doc') return
    const holds = spec?.holds ?? []
    const isCode = holds.includes('text')
    if (isCode && Object.keys(child.formats).length > 0 && !this.has(`${parent} has marks`))
      throw refusal(at, `${title} does not take marks in "${parent}"`)
    const group = name === 'text' ? 'inline' : nodes.get(name)?.group
    const isCustom = name !== 'text' && !nodes.has(name)
    const fits = isCustom ? holds.length > 0 && !isCode : holds.includes(name) || holds.includes(group ?? '')
    if (!fits && !this.has(`${parent} > ${name}`)) throw refusal(at, `${title} does not take "${name}" in "${parent}"`)
  }

  #clashWithCode(names: string[]): string | undefined {
    if (!this.schema.isCodeExclusive || !names.includes('code')) return undefined
    return names.find((name) => name !== 'code' && this.schema.marks.has(name))
  }

  #learn(node: YNode): void {
    const [known, name, [first]] = [this.#known, nameOf(node), node.children]
    known.add(name).add(`${name} starts with ${first ? nameOf(first) : 'nothing'}`)
    for (const key of BOUNDS.keys())
      if (node.attributes.has(key)) known.add(`${name} ${key} ${keyOf(node.attributes.get(key))}`)
    for (const child of node.children) {
      known.add(`${name} > ${nameOf(child)}`)
      if (child.kind === 'node') this.#learn(child)
      if (this.#clashWithCode(Object.keys(child.formats))) known.add('code with other marks')
      for (const [key, attrs] of Object.entries(child.formats)) {
        const type = markName(key)
        known.add(type).add(`${name} has marks`)
        if (key !== type) known.add(`${type} overlaps`)
        this.#keysOfMarks.set(type + keyOf({ ...this.schema.marks.get(type), ...(isObject(attrs) ? attrs : {}) }), key)
      }
    }
  }
}

export function nameOf(child: Child): string {
  return child.kind !== 'node' ? 'text' : child.type === 'root' ? 'doc' : (child.name ?? child.type)
}
