import * as Y from 'yjs'
import { seeded } from './random.js'

export const TEXTS = ['a', 'hello', 'Übersicht 表', '😀', 'x👩‍👧y', '\ufeff', '\n', 'long '.repeat(30)]
export const VALUES = [
  0,
  -1,
  2 ** 31,
  -(2 ** 53) + 1,
  0.1,
  1.5,
  true,
  null,
  '',
  '😀',
  [1, [2, {}]],
  { a: { b: [null] } },
  Uint8Array.of(1, 2),
]
export const FORMATS = [
  { bold: true },
  { bold: null },
  { link: { href: 'https://example.com' } },
  { color: 'red', bold: true },
]

/** Never inside a surrogate pair: there Yjs itself gives different texts to peers that got the same edits in another order. */
function place(text, random, from = 0) {
  const content = text
    .toDelta()
    .map(({ insert }) => (typeof insert === 'string' ? insert : '?'))
    .join('')
  const index = from + random.below(Math.min(content.length - from, from > 0 ? 8 : Infinity) + 1)
  return /[\udc00-\udfff]/.test(content[index] ?? '') ? index + 1 : index
}

function editText(text, random) {
  const index = place(text, random)
  const length = place(text, random, index) - index
  random.pick([
    () => text.insert(index, random.pick(TEXTS)),
    () => text.insert(text.length, random.pick(TEXTS)),
    () => text.insert(index, random.pick(TEXTS), { ...random.pick(FORMATS) }),
    () => text.insertEmbed(index, { image: 'cat.png' }),
    () => text.format(index, length, { ...random.pick(FORMATS) }),
    () => text.delete(index, length),
  ])()
}

function newValue(random) {
  if (random.chance(0.7)) return random.pick(VALUES)
  return random.pick([
    () => new Y.Map([['key', 1]]),
    () => Y.Array.from([1, 2]),
    () => new Y.Text('nested'),
    () => new Y.Doc({ guid: `sub-${random.below(1e9)}`, meta: { kind: 'note' } }),
  ])()
}

function editArray(array, random) {
  const index = random.below(array.length + 1)
  if (random.chance(0.3)) array.delete(index, random.below(Math.min(array.length - index, 3) + 1))
  else if (random.chance(0.5) && array.get(index) instanceof Y.AbstractType) edit(array.get(index), random)
  else
    array.insert(
      index,
      Array.from({ length: 1 + random.below(4) }, () => newValue(random)),
    )
}

function editMap(map, random) {
  const key = random.pick(['a', 'b', 'ключ', ''])
  if (random.chance(0.2)) map.delete(key)
  else if (random.chance(0.7) && map.get(key) instanceof Y.AbstractType) edit(map.get(key), random)
  else map.set(key, newValue(random))
}

function editXml(parent, random) {
  const index = random.below(parent.length + 1)
  const child = parent.get(index)
  if (child && random.chance(0.2)) parent.delete(index)
  else if (child && random.chance(0.7)) edit(child, random)
  else if (parent instanceof Y.XmlElement && random.chance(0.3)) parent.setAttribute('level', random.pick([1, 2, 'x']))
  else parent.insert(index, [random.chance(0.5) ? new Y.XmlElement('paragraph') : new Y.XmlText(random.pick(TEXTS))])
}

function edit(type, random) {
  if (type instanceof Y.Text) editText(type, random)
  else if (type instanceof Y.Array) editArray(type, random)
  else if (type instanceof Y.Map) editMap(type, random)
  else editXml(type, random)
}

const rootsOf = (doc) => [doc.getText('text'), doc.getArray('array'), doc.getMap('map'), doc.getXmlFragment('xml')]

export function editAtRandom(doc, random) {
  doc.transact(() => {
    for (let left = 1 + random.below(3); left > 0; left--)
      edit(random.pick([doc.getText('text'), ...rootsOf(doc)]), random)
  })
}

/** The updates of three authors who edit every kind of content and sometimes sync, and now and then a whole state. */
export function richHistory(seed, steps = 40) {
  const random = seeded(seed)
  const updates = []
  const docs = [1, 300, 2 ** 32 - 1].map((clientID) =>
    Object.assign(new Y.Doc({ gc: random.chance(0.7) }), { clientID }),
  )
  for (const doc of docs) doc.on('update', (update) => updates.push(update))
  for (let step = 0; step < steps; step++) {
    const doc = random.pick(docs)
    editAtRandom(doc, random)
    if (random.chance(0.3)) Y.applyUpdate(doc, Y.encodeStateAsUpdate(random.pick(docs), Y.encodeStateVector(doc)))
    if (random.chance(0.1)) updates.push(Y.encodeStateAsUpdate(doc))
  }
  return updates
}

/** All that a user could see of such a document. */
export function contentOf(doc) {
  return rootsOf(doc).map(describe)
}

function describe(value) {
  if (value instanceof Y.Doc) return { guid: value.guid, meta: value.meta }
  if (value instanceof Y.Text) return { delta: joined(value.toDelta()) }
  if (value instanceof Y.Map)
    return { entries: Object.fromEntries([...value].map(([key, item]) => [key, describe(item)])) }
  if (value instanceof Y.XmlElement)
    return { name: value.nodeName, ...value.getAttributes(), items: value.toArray().map(describe) }
  if (value instanceof Y.AbstractType) return { items: value.toArray().map(describe) }
  return value instanceof Uint8Array ? { bytes: [...value] } : value
}

/** Where a run of text is split depends on formatting marks that change nothing. */
function joined(delta) {
  const runs = []
  const key = (attributes = {}) => JSON.stringify(Object.entries(attributes).sort())
  for (const { insert, attributes } of delta) {
    const last = runs.at(-1)
    if (typeof insert === 'string' && typeof last?.insert === 'string' && last.format === key(attributes))
      last.insert += insert
    else runs.push({ insert, format: key(attributes) })
  }
  return runs
}
