import { randomBytes } from 'node:crypto'
import * as encoding from 'lib0/encoding'

// Documents that strain memory in different ways. Most are written as bytes, since a Y.Doc of them takes gigabytes.

const XML_TEXT = 6
const CLIENT = 3_000_000_000
const Content = { binary: 3, string: 4, format: 6, type: 7, any: 8 }
const [HAS_ORIGIN, HAS_KEY] = [0x80, 0x20]

/** `sections` are a client's ID, its number of structs, and a function that writes one. `deletes` are of the first. */
function updateOf(sections, deletes = { count: 0 }) {
  const encoder = encoding.createEncoder()
  const uints = (...values) => values.forEach((value) => encoding.writeVarUint(encoder, value))
  const item = ({ origin, root, parent, key }, kind, content) => {
    encoding.writeUint8(encoder, Content[kind] | (origin ? HAS_ORIGIN : 0) | (key ? HAS_KEY : 0))
    if (origin) uints(...origin)
    else if (parent) uints(0, ...parent)
    else (uints(1), encoding.writeVarString(encoder, root))
    if (key && !origin) encoding.writeVarString(encoder, key)
    if (kind === 'any') (uints(content.length), content.forEach((value) => encoding.writeAny(encoder, value)))
    else if (kind === 'string') encoding.writeVarString(encoder, content)
    else if (kind === 'format') content.forEach((part) => encoding.writeVarString(encoder, part))
    else if (kind === 'binary') encoding.writeVarUint8Array(encoder, content)
    else uints(content)
  }
  uints(sections.length)
  for (const [client, count, write] of sections) {
    uints(count, client, 0)
    for (let index = 0; index < count; index++) write(item, index)
  }
  uints(...(deletes.count > 0 ? [1, sections[0][0], deletes.count] : [0]))
  for (let index = 0; index < deletes.count; index++) uints(...deletes.range(index))
  return encoding.toUint8Array(encoder)
}

const after = (client, clock, root) => (clock > 0 ? { origin: [client, clock - 1] } : { root })
const noise = (length) => randomBytes(length).toString('base64').slice(0, length)

/** Each takes the size that the document should roughly have. */
export const SHAPES = {
  /** A map of shapes, each a map of six fields. */
  whiteboard(bytes) {
    const fields = ['x', 'y', 'width', 'height', 'angle', 'order']
    const write = (item, index) =>
      index % 7 === 0
        ? item({ root: 'shapes', key: `shape-${index / 7}` }, 'type', 1)
        : item({ parent: [CLIENT, index - (index % 7)], key: fields[(index % 7) - 1] }, 'any', [Math.random() * 1000])
    return updateOf([[CLIENT, Math.ceil(bytes / 25 / 7) * 7, write]])
  },

  'tiny items': (bytes) =>
    updateOf([[1, Math.ceil(bytes / 7), (item, index) => item(after(1, index, 'list'), 'any', [true])]]),

  'tiny values in one item': (bytes) =>
    updateOf([[1, 1, (item) => item({ root: 'list' }, 'any', new Array(bytes).fill(false))]]),

  'one value of tiny objects': (bytes) =>
    updateOf([[1, 1, (item) => item({ root: 'map', key: 'a' }, 'any', [new Array(Math.ceil(bytes / 2)).fill({})])]]),

  images: (bytes) =>
    updateOf([[1, 4, (item, index) => item({ root: 'images', key: `${index}` }, 'binary', randomBytes(bytes / 4))]]),

  'one long text': (bytes) => updateOf([[1, 1, (item) => item({ root: 'text' }, 'string', `€${noise(bytes)}`)]]),

  /** Each takes six bytes in JSON. */
  'control characters': (bytes) => updateOf([[1, 1, (item) => item({ root: 'text' }, 'string', '\x01'.repeat(bytes))]]),

  'many clients'(bytes) {
    const count = Math.ceil(bytes / 16)
    const section = (client) => [
      client,
      1,
      (item) => item(client > 1 ? { origin: [client - 1, 0] } : { root: 'text' }, 'string', 'a'),
    ]
    return updateOf(Array.from({ length: count }, (_, index) => section(count - index)))
  },

  'many deletes'(bytes) {
    const count = Math.ceil(bytes / 7)
    const deletes = { count, range: (index) => [index * 2, 1] }
    return updateOf([[1, 1, (item) => item({ root: 'text' }, 'string', noise(count * 2))]], deletes)
  },
}

/** JSON repeats a run's attributes for each stretch of text in it, so this grows with the square of its size. */
export function repeatedAttribute(attributeBytes, stretches) {
  const write = (item, index) => {
    const place = index === 1 ? { parent: [1, 0] } : after(1, index, 'editor')
    if (index === 0) item(place, 'type', XML_TEXT)
    else if (index === 1) item(place, 'format', ['comment', JSON.stringify(noise(attributeBytes))])
    else if (index % 2 === 0) item(place, 'string', 'a')
    else item(place, 'format', ['bold', index % 4 === 1 ? 'null' : 'true'])
  }
  return updateOf([[1, stretches * 2, write]])
}

/** Yjs takes seconds to apply its 150 KB, since it copies the rest of the array at each delete. */
export function everyOtherDeleted(count = 40_000) {
  const values = Array.from({ length: count }, (_, index) => index % 60)
  const deletes = { count: count / 2, range: (index) => [index * 2, 1] }
  return updateOf([[1, 1, (item) => item({ root: 'list' }, 'any', values)]], deletes)
}

const listOf = (count, value) => ({ list: new Array(Math.ceil(count)).fill(value) })

/** Content for new documents. */
export const JSON_SHAPES = {
  'one text': (bytes) => ({ text: `€${noise(bytes)}` }),
  numbers: (bytes) => listOf(bytes / 2, 0),
  'empty objects': (bytes) => listOf(bytes / 3, {}),
  'empty arrays': (bytes) => listOf(bytes / 3, []),
}

const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('')

/** Bodies for content writes. Each takes a word, so that two of them differ throughout. */
export const CONTENT_SHAPES = {
  prose: {
    editor: 'tiptap',
    format: 'markdown',
    body: (word) =>
      lines(
        5000,
        (index) => `Paragraph ${index} has a **${word}** word. ${'Most words are plain. '.repeat(7)}End.\n\n`,
      ),
  },
  'tiny blocks': { editor: 'blocknote', format: 'html', body: (word) => lines(10_000, () => `<p>${word}`) },
  code: {
    format: 'text',
    body: (word) => lines(50_000, (index) => `const ${word}${index} = compute(${index}, '€')\n`),
  },
  'tiny objects': { format: 'json', body: (word) => JSON.stringify(new Array(200_000).fill({ [word]: 1 })) },
}
