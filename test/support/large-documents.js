import * as encoding from 'lib0/encoding'
import { seeded } from './random.js'

// These write updates as Yjs would, but directly, since a Y.Doc of 250 MB would not fit in memory.

const [DELETED, STRING, FORMAT, TYPE, ANY] = [1, 4, 6, 7, 8]
const [HAS_KEY, HAS_RIGHT_ORIGIN, HAS_ORIGIN] = [0x20, 0x40, 0x80]
const [XML_ELEMENT, XML_TEXT] = [3, 6]
const SESSION_BYTES = 200_000
/** A worker folds when the changes are a quarter of the base, so the newest fifth still has its deleted content. */
const FOLDED_SHARE = 0.8
const WORDS = 'a room holds the edits of all who type in it and saves them soon after that naïve café'.split(' ')

/** One client's structs and deletes. An ID is `{ session, clock }`. */
class Session {
  encoder = encoding.createEncoder()
  structs = 0
  clock = 0
  deletes = []

  constructor(client) {
    this.client = client
  }

  /** `parent` is a root's name or an ID. Returns the ID of the item's last unit. */
  add({ origin, right, parent, key }, kind, length, writeContent) {
    const { encoder } = this
    const flags = (origin ? HAS_ORIGIN : 0) | (right ? HAS_RIGHT_ORIGIN : 0) | (key ? HAS_KEY : 0)
    const writeId = ({ session, clock }) => writeUints(encoder, session.client, clock)
    encoding.writeUint8(encoder, kind | flags)
    if (origin) writeId(origin)
    if (right) writeId(right)
    if (!origin && !right) {
      writeUints(encoder, Number(typeof parent === 'string'))
      if (typeof parent === 'string') encoding.writeVarString(encoder, parent)
      else writeId(parent)
      if (key) encoding.writeVarString(encoder, key)
    }
    writeContent(encoder)
    this.structs++
    return { session: this, clock: (this.clock += length) - 1 }
  }

  /** Deletes the last units that were added. */
  deleteLast(length) {
    if (this.deletes.at(-1) === this.clock - length) this.deletes[this.deletes.length - 1] = this.clock
    else this.deletes.push(this.clock - length, this.clock)
  }
}

function writeUints(encoder, ...numbers) {
  for (const number of numbers) encoding.writeVarUint(encoder, number)
}

/** One client after another takes steps until the document has about this many bytes. */
function inSessions(bytes, step) {
  const sessions = []
  for (let size = 0; size < bytes;) {
    // Spread over 32 bits, as Yjs's random IDs are.
    const session = new Session(((sessions.length + 1) * 2654435761) % 2 ** 32)
    const sizeOf = () => encoding.length(session.encoder) + 2 * session.deletes.length
    while (sizeOf() < Math.min(SESSION_BYTES, bytes / 10)) step(session, size < bytes * FOLDED_SHARE)
    sessions.push(session)
    size += sizeOf()
  }
  sessions.sort((a, b) => b.client - a.client)

  return encoding.encode((encoder) => {
    writeUints(encoder, sessions.length)
    for (const session of sessions) {
      writeUints(encoder, session.structs, session.client, 0)
      encoding.writeBinaryEncoder(encoder, session.encoder)
    }
    writeUints(encoder, sessions.length)
    for (const { client, deletes } of sessions) {
      writeUints(encoder, client, deletes.length / 2)
      for (let at = 0; at < deletes.length; at += 2) writeUints(encoder, deletes[at], deletes[at + 1] - deletes[at])
    }
  })
}

/** The map `shapes`, in which people drag a few shapes at a time, and overwrite a shape's key at each move. */
export function whiteboard(bytes) {
  const random = seeded(1)
  let shapes = 0
  let selected = []
  return inSessions(bytes, (session, isFolded) => {
    if (selected.length < 4) selected.push({ key: `shape:${shapes++}`, moves: 1 + random.below(200) })
    const shape = random.pick(selected)
    const place = { origin: shape.last, parent: 'shapes', key: shape.key }
    const isFinal = --shape.moves === 0
    shape.last =
      isFolded && !isFinal
        ? session.add(place, DELETED, 1, (encoder) => writeUints(encoder, 1))
        : session.add(place, ANY, 1, (encoder) => {
            const [x, y] = [random.next() * 4000, random.next() * 4000]
            writeUints(encoder, 1)
            encoding.writeAny(encoder, {
              id: shape.key,
              type: 'rectangle',
              x,
              y,
              width: 120,
              height: 80,
              color: 'blue',
            })
          })
    if (isFinal) selected = selected.filter((other) => other !== shape)
    else session.deleteLast(1)
  })
}

/** The fragment `default`, as Tiptap fills it: paragraphs of text, with some marks and some corrections. */
export function paragraphs(bytes) {
  const random = seeded(2)
  const words = (most) => Array.from({ length: 1 + random.below(most) }, () => `${random.pick(WORDS)} `).join('')
  let last
  return inSessions(bytes, (session, isFolded) => {
    last = session.add({ origin: last, parent: 'default' }, TYPE, 1, (encoder) => {
      writeUints(encoder, XML_ELEMENT)
      encoding.writeVarString(encoder, 'paragraph')
    })
    const parent = session.add({ parent: last }, TYPE, 1, (encoder) => writeUints(encoder, XML_TEXT))
    let origin
    const add = (kind, length, write) => (origin = session.add({ origin, parent }, kind, length, write))
    const type = (text) => add(STRING, text.length, (encoder) => encoding.writeVarString(encoder, text))
    const bold = (value) =>
      add(FORMAT, 1, (encoder) => ['bold', value].forEach((text) => encoding.writeVarString(encoder, text)))

    for (let runs = 1 + random.below(4); runs > 0; runs--) {
      type(words(12))
      const [extra, isMistake] = [words(2), random.chance(0.7)]
      if (isMistake) {
        if (isFolded) add(DELETED, extra.length, (encoder) => writeUints(encoder, extra.length))
        else type(extra)
        session.deleteLast(extra.length)
      } else {
        bold('{}')
        type(extra)
        bold('null')
      }
    }
  })
}
