import * as Y from 'yjs'
import { openBackends } from '../../shared/backends.ts'
import { foldSegments } from '../../shared/documents/fold.ts'
import { readHistory } from '../../shared/documents/read-history.ts'
import { openHistory } from '../../shared/history/history.ts'
import { INSERTED } from '../../shared/history/marks.ts'
import { encode } from '../../shared/update/index.ts'

export const ON = { historyKeep: 'forever' }

export function backendsOf(cluster, options = ON) {
  const { log = cluster.openLog(), store = cluster.openStore() } = options
  const backends = openBackends({ log, store, logger: cluster.logger, ...options }, 0)
  cluster.onStop(() => backends.work.close())
  return backends
}

/** All that is kept of a document, as a task gets it. */
export function keptOf(backends, room = 'room') {
  return backends.work.run({ room }, async (job) => {
    const { state, dropped, ...rest } = (await readHistory(backends, room, job)).history
    return openHistory({ state: encode(state), dropped: encode(dropped), ...rest })
  })
}

export async function foldNow(backends, room = 'room') {
  const listing = await backends.segments.list(room)
  await backends.work.run({ room }, (job) => foldSegments(backends, job, room, listing))
}

export function rowsOf({ marks }) {
  return Array.from({ length: marks.count }, (_, row) => ({
    isInsert: marks.kinds[row] === INSERTED,
    client: marks.clients[row],
    clock: marks.clocks[row],
    length: marks.lengths[row],
    time: marks.times[row],
    ...marks.authors[marks.authorIndexes[row]],
  }))
}

/** The document after its first `count` marks, made by Yjs alone. */
export function docAt(history, count) {
  const doc = new Y.Doc({ gc: false })
  Y.applyUpdate(doc, history.update)
  const clocks = Y.decodeStateVector(Y.encodeStateVector(doc))
  const later = rowsOf(history).slice(count)
  for (const { isInsert, client, clock } of later) if (isInsert) clocks.set(client, Math.min(clocks.get(client), clock))
  const undone = new Set(later.flatMap((row) => (row.isInsert ? [] : idsOf(row))))
  const deletes = Y.createDeleteSet()
  for (const [client, ranges] of Y.decodeUpdate(history.update).ds.clients) {
    const own = ranges.flatMap(({ clock, len }) => Array.from({ length: len }, (_, index) => clock + index))
    const left = own.filter((clock) => clock < clocks.get(client) && !undone.has(`${client} ${clock}`))
    if (left.length > 0)
      deletes.clients.set(
        client,
        left.map((clock) => ({ clock, len: 1 })),
      )
  }
  return Y.createDocFromSnapshot(doc, Y.createSnapshot(deletes, clocks))
}

export const idsOf = ({ client, clock, length }) => Array.from({ length }, (_, index) => `${client} ${clock + index}`)

/** Such as `ann+hello` and `bob?-he`: who inserted or deleted which text. A question mark is for unverified. */
export function storyOf(history) {
  const letters = new Map()
  for (const { id, content } of Y.decodeUpdate(history.update).structs)
    content?.str?.split('').forEach((letter, index) => letters.set(`${id.client} ${id.clock + index}`, letter))
  const story = []
  for (const row of rowsOf(history)) {
    const head = `${row.unrecorded ? '(gap)' : row.user}${row.unverified ? '?' : ''}${row.isInsert ? '+' : '-'}`
    const text = idsOf(row)
      .map((id) => letters.get(id) ?? '_')
      .join('')
    if (story.at(-1)?.startsWith(head)) story[story.length - 1] += text
    else story.push(head + text)
  }
  return story
}

/** Edits one text through the library, as whoever is named. */
export function editorOf(documents, room = 'room') {
  const edit = (user, change) => documents.edit(room, (doc) => change(doc.getText('text')), { user })
  return {
    add: (user, words) => edit(user, (text) => text.insert(text.length, words)),
    remove: (user, words) => edit(user, (text) => text.delete(text.toString().indexOf(words), words.length)),
  }
}
