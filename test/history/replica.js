import { isDeepStrictEqual } from 'node:util'
import * as Y from 'yjs'

// The record that history is checked against: a plain Y.Doc that takes each update in the order of the log, and notes
// after each one what is there. A *unit* is a character, a value or a paragraph. A *step* is one update.

export const rootsOf = (doc) => [
  doc.getText('text'),
  doc.getXmlFragment('xml'),
  doc.getArray('array'),
  doc.getMap('map'),
]

/** Without history, and without how it is cut into items. */
export function contentOf(doc) {
  const [text, xml, array, map] = rootsOf(doc)
  const letters = (type) =>
    type.toDelta().flatMap(({ insert, attributes = {} }) => Array.from(insert, (letter) => [letter, attributes]))
  const paragraphs = xml.toArray().map((paragraph) => paragraph.toArray().flatMap(letters))
  return { text: letters(text), xml: paragraphs, array: array.toJSON(), map: map.toJSON() }
}

export class Replica {
  /** For each step: its user, its time and the content after it. */
  steps = []
  #doc = new Y.Doc({ gc: false })
  #units = new Map()

  constructor() {
    // Otherwise it would remove formats that it finds needless, which is an edit of its own.
    this.#doc.on('beforeObserverCalls', (transaction) => (transaction.local = true))
  }

  add(update, user, time) {
    rootsOf(this.#doc)
    Y.applyUpdate(this.#doc, update)
    this.steps.push({ user, time, content: contentOf(this.#doc) })
    for (const root of ['text', 'xml', 'array']) this.sequence(root)
    this.keys()
  }

  /** All units of a root that ever were, in order. A paragraph comes behind its text, as its line break does. */
  sequence(root) {
    return this.#unitsIn(this.#doc.share.get(root))
  }

  /** For each key of the map, all its writes in order. */
  keys() {
    return Array.from(this.#doc.getMap('map')._map, ([key, last]) => {
      const writes = []
      for (let item = last; item; item = item.left) writes.unshift(...this.#unitsOf(item, {}))
      return [key, writes]
    })
  }

  #unitsIn(type) {
    const [units, formats] = [[], {}]
    for (let item = type._start; item; item = item.right) {
      const { content } = item
      if (content instanceof Y.ContentFormat) {
        if (item.deleted) continue
        if (content.value === null) delete formats[content.key]
        else formats[content.key] = content.value
      } else if (content.type instanceof Y.XmlText) units.push(...this.#unitsIn(content.type))
      else if (content.type) {
        const [inner, [paragraph]] = [this.#unitsIn(content.type), this.#unitsOf(item, {})]
        units.push(...inner, Object.assign(paragraph, { value: '\n', inner }))
      } else units.push(...this.#unitsOf(item, formats))
    }
    return units
  }

  #unitsOf(item, formats) {
    const step = this.steps.length - 1
    const values = item.content.getContent()
    return Array.from({ length: item.length }, (_, index) => {
      const id = `${item.id.client} ${item.id.clock + index}`
      if (!this.#units.has(id))
        this.#units.set(id, { id, value: values[index], inserted: step, deleted: Infinity, formats: [] })
      const unit = this.#units.get(id)
      if (item.deleted) unit.deleted = Math.min(unit.deleted, step)
      else unit.formats[step] = { ...formats }
      return unit
    })
  }
}

export const isThere = ({ inserted, deleted }, step) => inserted <= step && step < deleted

/** The steps up to `end`, newest first, at which a unit's format was seen to change. */
export function formatChanges({ inserted, deleted, formats }, name, end) {
  const steps = []
  for (let step = Math.min(end, deleted - 1); step > inserted; step--)
    if (!isDeepStrictEqual(formats[step][name], formats[step - 1][name])) steps.push(step)
  return steps
}
