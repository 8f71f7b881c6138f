import * as Y from 'yjs'
import { encode, isEmpty, merge, scan, subtract } from '../../dist/shared/update/index.js'
import { loadTrace, replay, TRACES } from '../../test/support/traces.js'
import { LightSocket } from './socket.js'

export const KB = 1000
export const MB = 1000 * KB

/** A trace is cut into chapters, so that a document can end near any size. */
const CHAPTERS = 32
const FIRST_CLIENT = 2 ** 28

let samples

/** For each trace, its folded state after each chapter, written under client 1 (and 2). */
function loadSamples() {
  return TRACES.map((name) => {
    const steps = replay(loadTrace(name))
    const doc = new Y.Doc()
    const length = Math.ceil(steps.length / CHAPTERS)
    return Array.from({ length: CHAPTERS }, (_, chapter) => {
      doc.transact(() =>
        steps.slice(chapter * length, (chapter + 1) * length).forEach(({ update }) => Y.applyUpdate(doc, update)),
      )
      return Y.encodeStateAsUpdate(doc)
    })
  })
}

/** The same history under new client IDs, in a text of its own. */
function copyOf(sample, copy) {
  const source = new Y.Doc()
  Y.applyUpdate(source, sample)
  const renamed = (client) => FIRST_CLIENT + copy * 2 + client
  const rename = (id) => id && Y.createID(renamed(id.client), id.clock)
  const sections = [...source.store.clients]
  for (const struct of sections.flatMap(([, structs]) => structs)) {
    Object.assign(struct, {
      id: rename(struct.id),
      origin: rename(struct.origin),
      rightOrigin: rename(struct.rightOrigin),
    })
  }
  source.store.clients = new Map(sections.map(([client, structs]) => [renamed(client), structs]))
  source.share = new Map([[`text-${copy}`, source.share.get('text')]])
  return Y.encodeStateAsUpdate(source)
}

const copies = []

/** The traces, repeated until they make a document of about this many bytes. */
export function documentOf(size) {
  samples ??= loadSamples()
  const parts = []
  for (let left = size; left > size / 20; left -= parts.at(-1).length) {
    const copy = parts.length
    const chapters = samples[copy % samples.length]
    const sample = chapters.findLast(({ length }) => length * 1.3 <= left) ?? chapters[0]
    parts.push(sample === chapters.at(-1) ? (copies[copy] ??= copyOf(sample, copy)) : copyOf(sample, copy))
  }
  return encode(merge(parts.map(scan)))
}

/** Joins a room. `check` throws unless the client held all of `document` when it was synced; it is kept out of the timing. */
export async function joinWhole(endpoint, room, document, options) {
  const received = []
  const start = performance.now()
  const onLost = (error) => console.error(error.message)
  const socket = await LightSocket.join(endpoint, room, {
    ...options,
    onUpdate: (update) => received.push(update),
    onLost,
  })
  const [time, bytes, atSync] = [performance.now() - start, socket.bytesReceived, received.splice(0)]
  socket.onUpdate = () => {}
  return {
    socket,
    time,
    bytes,
    check() {
      const missing = subtract(scan(document), merge(atSync.splice(0).map(scan)))
      if (!isEmpty(missing)) throw new Error(`A client was synced without all of ${room}`)
    },
  }
}
