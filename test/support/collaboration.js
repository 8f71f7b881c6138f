import * as Y14 from '@y/y'
import * as Y13 from 'yjs'
import { editAtRandom, FORMATS, TEXTS, VALUES } from './histories.js'
import { seeded } from './random.js'

/** What tests need of each version of Yjs, under the same names. */
export const YJS = {
  13: {
    Y: Y13,
    clients: [1, 300, 70_000, 2 ** 32 - 1],
    rootsOf: (doc) => [doc.getText('text'), doc.getArray('array'), doc.getMap('map'), doc.getXmlFragment('xml')],
    edit(doc, random) {
      const text = doc.getText('text')
      // This one may land inside a surrogate pair, which in Yjs itself damages earlier snapshots.
      if (doc.gc && text.length > 0 && random.chance(0.1)) text.delete(random.below(text.length), 1)
      else editAtRandom(doc, random)
    },
  },
  14: {
    Y: Y14,
    clients: [2, 301, 2 ** 32, 2 ** 53 - 1],
    rootsOf: (doc) => ['text', 'array', 'map', 'xml'].map((name) => doc.get(name)),
    edit(doc, random) {
      doc.transact(() => {
        for (let left = 1 + random.below(3); left > 0; left--) editNode(random.pick(this.rootsOf(doc)), random)
      })
    },
  },
}

/** Yjs 14 has one type, which holds text, values, other nodes and attributes at once. */
function editNode(node, random) {
  const children = [...node.toArray(), ...node.attrValues()].filter((child) => child instanceof Y14.Node)
  if (children.length > 0 && random.chance(0.6)) return editNode(random.pick(children), random)
  const index = outsidePair(node, random.below(node.length + 1))
  const length = outsidePair(node, index + random.below(Math.min(node.length - index, 6) + 1)) - index
  const key = random.pick(['a', 'b', 'ключ'])
  const value = () => (random.chance(0.5) ? random.pick(VALUES) : new Y14.Node(random.pick([null, 'paragraph'])))
  random.pick([
    () => node.insert(index, random.pick(TEXTS)),
    () => node.insert(node.length, random.pick(TEXTS)),
    () => node.insert(index, random.pick(TEXTS), { ...random.pick(FORMATS) }),
    () => node.insert(index, [value(), value()]),
    () => node.format(index, length, { ...random.pick(FORMATS) }),
    () => node.delete(index, length),
    () => node.doc.gc && node.length > 0 && node.delete(random.below(node.length), 1),
    () => node.setAttr(key, random.chance(0.1) ? new Y14.Doc({ guid: `sub-${random.below(1e9)}` }) : value()),
    () => node.deleteAttr(key),
  ])()
}

/** Only a delete may land inside a surrogate pair. Other edits there can leave peers with different texts, in Yjs itself. */
function outsidePair(node, index) {
  for (let item = node._start, offset = index; item; item = item.right) {
    if (item.deleted || !item.countable) continue
    if (offset < item.length) return /[\udc00-\udfff]/.test(item.content.str?.[offset] ?? '') ? index + 1 : index
    offset -= item.length
  }
  return index
}

/**
 * Two to four people edit every kind of content at once, with undo and redo. They hear of each other now and then, go
 * offline, and come back with their edits one by one, as a difference, or as their whole state.
 *
 * - `updates` is what a server's log would hold, in its order. It has repeats, and in the end it is complete.
 * - `states` are whole states that someone had along the way.
 * - `positions` are relative positions that someone made along the way, as JSON.
 * - `snapshots` are encoded `Y.Snapshot`s. There are some only with `gc: false`.
 */
export function collaboration(seed, { version = 13, steps = 30, gc = true } = {}) {
  const random = seeded(seed)
  const yjs = YJS[version]
  const { Y } = yjs
  const history = { updates: [], states: [], positions: [], snapshots: [] }
  const people = yjs.clients.slice(random.below(3)).map((clientID) => {
    const doc = Object.assign(new Y.Doc({ gc: gc && random.chance(0.8), guid: 'room' }), { clientID })
    const roots = yjs.rootsOf(doc)
    const undo = random.chance(0.5) ? new Y.UndoManager(roots, { captureTimeout: 0 }) : undefined
    const person = { doc, roots, undo, unsent: undefined, knownBefore: undefined }
    doc.on('update', (update, origin) => {
      // Stock providers do not send back what they were sent. Some others do, and so report the losers of map keys.
      if (origin !== 'remote' || random.chance(0.3)) (person.unsent ?? history.updates).push(update)
    })
    return person
  })

  function comeBack(person) {
    const { doc, unsent, knownBefore } = person
    const ways = [() => unsent, () => [Y.encodeStateAsUpdate(doc, knownBefore)], () => [Y.encodeStateAsUpdate(doc)]]
    history.updates.push(...random.pick(ways)())
    person.unsent = undefined
  }

  for (let step = 0; step < steps; step++) {
    const [person, other] = [random.pick(people), random.pick(people)]
    const { doc, roots, undo } = person
    if (undo && random.chance(0.2)) undo[random.chance(0.7) ? 'undo' : 'redo']()
    else yjs.edit(doc, random)

    if (person.unsent) {
      if (random.chance(0.3)) comeBack(person)
    } else if (random.chance(0.1)) {
      Object.assign(person, { unsent: [], knownBefore: Y.encodeStateVector(doc) })
    } else if (other !== person && !other.unsent && random.chance(0.7)) {
      Y.applyUpdate(doc, Y.encodeStateAsUpdate(other.doc, Y.encodeStateVector(doc)), 'remote')
    }

    if (step === steps >> 1 || random.chance(0.05)) history.states.push(Y.encodeStateAsUpdate(doc))
    if (!gc && random.chance(0.2)) history.snapshots.push(Y.encodeSnapshot(Y.snapshot(doc)))
    if (random.chance(0.2)) {
      const list = roots[random.pick([0, 1, 3])]
      const position = Y.createRelativePositionFromTypeIndex(list, random.below(list.length + 1), random.pick([0, -1]))
      history.positions.push(Y.relativePositionToJSON(position))
    }
  }
  for (const person of people) if (person.unsent) comeBack(person)
  return history
}

/** Some updates arrive late, which leaves gaps and structs that wait. */
export function withhold(updates, random, share = 0.1) {
  const [early, late] = [[], []]
  for (const update of updates) (random.chance(share) ? late : early).push(update)
  return { early, late }
}

/**
 * All that a document of either version holds, as text: each list's live and deleted items in order, and each map's
 * last item, with their IDs. It does not show where items are split, or what deleted ones held.
 */
export function structureOf(doc) {
  const roots = [...doc.share].map(([name, root]) => [name, describeType(root)]).filter(([, text]) => text !== '[]{}')
  return roots
    .map(([name, text]) => `${name}: ${text}\n`)
    .sort()
    .join('')
}

function describeType({ _start: first, _map: map }) {
  let list = ''
  for (let item = first; item; item = item.right) {
    const { id, left, deleted } = item
    const goesOn = left?.id.client === id.client && left.id.clock + left.length === id.clock && left.deleted === deleted
    if (!goesOn) list += ` ${id.client}:${id.clock}${deleted ? '-' : '+'}`
    if (!deleted) list += describeContent(item.content)
  }
  const entries = [...map].map(
    ([key, { lastId, deleted, content }]) =>
      `${key}=${lastId.client}:${lastId.clock}${deleted ? '-' : `+${describeContent(content)}`}`,
  )
  return `[${list}]{${entries.sort()}}`
}

function describeContent(content) {
  if (content.str !== undefined) return content.str
  if (content.type) return `<${content.type.nodeName ?? content.type.name ?? ''}>${describeType(content.type)}`
  if (content.key !== undefined) return `<${content.key}=${JSON.stringify(content.value)}>`
  // Yjs 14 keeps a subdocument's ID in the content, and Yjs 13 in the subdocument.
  if (content.opts) return `<${content.guid ?? content.doc.guid} ${JSON.stringify(content.opts)}>`
  return content.getContent().reduce((text, value) => `${text}(${describeValue(value)})`, '')
}

function describeValue(value) {
  return value instanceof Uint8Array
    ? `bytes ${value.join()}`
    : typeof value === 'object'
      ? JSON.stringify(value)
      : `${typeof value} ${value}`
}
