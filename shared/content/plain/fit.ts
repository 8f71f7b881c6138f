import { pairByWords, shift } from '../diff/children.ts'
import { isSame, keyOf } from '../diff/equality.ts'
import { allOf, diffSequence, refine, stepsOf } from '../diff/sequences.ts'
import { wordsOf } from '../diff/text.ts'
import { carryText } from '../carry/text.ts'
import { joinRuns, PLAIN, textRun, YNode, type Child } from '../node.ts'
import { isObject, type JsonObject } from './json.ts'
import { ignore, shapeOf, textOf, toPlain, valueOf } from './values.ts'

/** What each new element of an array is made like. One long array may be the model for thousands of new ones. */
const modelsIn = new WeakMap<YNode, YNode | undefined>()

/** Makes stored values of JSON, and keeps as much as it can of what is there. */
export class Fitter {
  readonly #origins: ReadonlyMap<unknown, YNode>

  /** `origins` holds the shared types that values were moved or copied from. */
  constructor(origins: ReadonlyMap<unknown, YNode> = new Map()) {
    this.#origins = origins
  }

  /** What to store for `json` in place of `old`. A shared type stays one if the JSON has its shape. */
  fit(json: unknown, old: unknown): unknown {
    const model = this.#origins.get(json) ?? old
    if (model instanceof YNode && fits(json, model)) return this.#fitNode(json, model)
    if (model instanceof YNode || model === undefined) return json
    if (isSame(toPlain(model, ignore), json)) return model
    // Bytes and the like stay what they are beside a change.
    if (isObject(json) && isObject(model))
      return Object.fromEntries(Object.entries(json).map(([key, item]) => [key, this.#fitInPlain(item, model, key)]))
    return Array.isArray(json) && Array.isArray(model) ? json.map((item, i) => this.#fitInPlain(item, model, i)) : json
  }

  #fitInPlain(json: unknown, parent: object, key: string | number): unknown {
    return Object.hasOwn(parent, key) ? new Fitter().fit(json, Reflect.get(parent, key)) : json
  }

  #fitNode(json: unknown, old: YNode): YNode {
    if (typeof json === 'string') return withText(old, json)
    if (Array.isArray(json)) return old.with({ children: this.#fitItems(json, old.children) })
    const object = json as JsonObject
    if (old.type !== 'element') return old.with({ attributes: this.#fitEntries(object, old.attributes) })
    const attributes = this.#fitEntries(object.attrs as JsonObject, old.attributes)
    return old.with({
      name: object.type as string,
      attributes,
      children: this.#fitItems(object.content as unknown[], old.children),
    })
  }

  #fitEntries(json: JsonObject, old: ReadonlyMap<string, unknown>): Map<string, unknown> {
    const sibling = commonShape([...old.values()])
    return new Map(
      Object.entries(json).map(([key, item]) => [
        key,
        old.has(key) ? this.fit(item, old.get(key)) : this.#like(item, sibling),
      ]),
    )
  }

  #fitItems(json: unknown[], old: readonly Child[]): Child[] {
    const values = old.map(valueOf)
    const sibling = commonShape(values)
    const plain = values.map((value) => toPlain(value, ignore))
    const matches = refine(diffSequence(plain.map(keyOf), json.map(keyOf)), allOf(old, json), (gap) => {
      const [before, after] = [plain.slice(gap.a, gap.aEnd), json.slice(gap.b, gap.bEnd)]
      const alike = pairByWords(before.map(fieldsOf), after.map(fieldsOf), () => true)
      return refine(shift(alike, gap), gap, ({ a, aEnd, b, bEnd }) => [{ a, b, length: Math.min(aEnd - a, bEnd - b) }])
    })
    return [...stepsOf(matches, allOf(old, json))].flatMap((step) => {
      if (!('length' in step)) return json.slice(step.b, step.bEnd).map((item) => childOf(this.#like(item, sibling)))
      return old.slice(step.a, step.a + step.length).map((child, i) => {
        return child.kind === 'run' && child.text === json[step.b + i]
          ? child
          : childOf(this.fit(json[step.b + i], values[step.a + i]), child)
      })
    })
  }

  /** A new value is a shared type where its siblings are, since the app will use it as it uses them. */
  #like(json: unknown, model: unknown): unknown {
    if (this.#origins.has(json)) return this.fit(json, undefined)
    if (!(model instanceof YNode) || model.type === 'element' || !fits(json, model)) return json
    if (typeof json === 'string') return new YNode(model.type, { children: joinRuns([textRun(json)]) })
    if (Array.isArray(json)) {
      if (!modelsIn.has(model)) modelsIn.set(model, commonShape(model.children.map(valueOf)))
      const sibling = modelsIn.get(model)
      return new YNode(model.type, { children: json.map((item) => childOf(this.#like(item, sibling))) })
    }
    const entries = Object.entries(json as JsonObject)
    return new YNode(model.type, {
      attributes: new Map(entries.map(([key, it]) => [key, this.#like(it, model.attributes.get(key))])),
    })
  }
}

/** Formats and embeds stay wherever the text beside them does. */
function withText(node: YNode, text: string): YNode {
  const seen = textOf(node)
  if (seen === text) return node
  if (node.children.every((child) => child.kind === 'run' && child.formats === PLAIN))
    return node.with({ children: joinRuns([textRun(text)]) })
  const texts = { stored: node.children, seen: [textRun(seen)], wanted: [textRun(text)] }
  return node.with({ children: joinRuns(carryText(texts, 'stored', ({ stored }) => stored)) })
}

export function fits(json: unknown, node: YNode): boolean {
  if (node.type === 'element') {
    if (!isObject(json) || Object.keys(json).length !== 3) return false
    return typeof json.type === 'string' && isObject(json.attrs) && Array.isArray(json.content)
  }
  const shape = shapeOf(node)
  if (typeof json === 'string') return shape === 'text' || shape === 'empty'
  if (Array.isArray(json)) return shape === 'array' || shape === 'xml' || shape === 'empty'
  return isObject(json) && (shape === 'map' || shape === 'empty')
}

/** The first of these values, if all are shared types of one shape. */
function commonShape(values: unknown[]): YNode | undefined {
  const [first] = values
  if (!(first instanceof YNode)) return undefined
  const shape = shapeOf(first)
  return values.every((value) => value instanceof YNode && shapeOf(value) === shape) ? first : undefined
}

/** What tells an element of an array from its neighbours. */
function fieldsOf(json: unknown): string[] {
  if (typeof json === 'string') return wordsOf(json)
  return isObject(json) ? Object.entries(json).map(keyOf).sort() : Array.isArray(json) ? json.map(keyOf) : []
}

function childOf(value: unknown, old?: Child): Child {
  return value instanceof YNode ? value : { kind: 'value', value, formats: old?.formats ?? PLAIN }
}
