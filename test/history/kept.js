import * as Y from 'yjs'
import { atOnce } from '../../shared/async/slices.ts'
import { openBackends } from '../../shared/backends.ts'
import { foldSegments } from '../../shared/documents/fold.ts'
import { readHistory } from '../../shared/documents/history/read-history.ts'
import { openHistory } from '../../shared/history/history.ts'
import { INSERTED } from '../../shared/history/marks.ts'
import { fromRanges } from '../../shared/update/deletes.ts'
import { diff, encode, merge, scan, stateVectorOf, subtract } from '../../shared/update/index.ts'
import { docOf } from '../support/documents.js'
import { until } from '../support/until.js'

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

/** The document after its first `count` marks. It takes each client's edits to have come in order. */
export function docAt(history, count) {
  const update = scan(history.update)
  const later = rowsOf(history).slice(count)
  const clocks = stateVectorOf(update)
  for (const { isInsert, client, clock } of later) if (isInsert) clocks.set(client, Math.min(clocks.get(client), clock))
  const undone = later.flatMap(({ isInsert, client, clock, length }) =>
    isInsert ? [] : { spans: [], deletes: [atOnce(fromRanges(client, [clock, clock + length]))] },
  )
  return docOf(encode(subtract(update, merge([{ ...diff(update, clocks), deletes: [] }, ...undone]))))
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
  const edit = (user, change) =>
    documents.edit(room, (doc) => change(doc.getText('text')), { user }).then(nextMillisecond)
  return {
    add: (user, words) => edit(user, (text) => text.insert(text.length, words)),
    remove: (user, words) => edit(user, (text) => text.delete(text.toString().indexOf(words), words.length)),
  }
}

/** So that what comes next has a time of its own. */
export function nextMillisecond() {
  const now = Date.now()
  return until(() => Date.now() > now + 1, { interval: 1 })
}

/** The keys of the store, and the word `log`, under which this text is still to be found. */
export async function placesOf({ log, segments: { blobs } }, text, room = 'room') {
  const places = []
  for (const key of await blobs.list('')) {
    if (/\.(begun|erased|created|deleted|folding)$/.test(key)) continue
    if (await blobs.get(key, (body) => Buffer.from(body).includes(text))) places.push(key)
  }
  const { entries } = await log.read(room)
  return entries.some(({ payload }) => Buffer.from(payload).includes(text)) ? [...places, 'log'] : places
}
