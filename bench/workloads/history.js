import { openBackends } from '../../dist/shared/backends.js'
import { Documents } from '../../dist/shared/documents/library/documents.js'
import { foldSegments } from '../../dist/shared/documents/fold.js'
import { readForSaving, settle, store } from '../../dist/shared/documents/save.js'
import { tidyHistory } from '../../dist/shared/documents/history/tidy-history.js'
import { DEFAULTS } from '../../dist/shared/defaults.js'
import { redisLog } from '../../dist/index.js'
import { encodeEntry } from '../../dist/shared/log/entry.js'
import { plan } from '../../dist/worker/plan.js'
import { seeded } from '../../test/support/random.js'
import { watched } from '../../test/support/stores.js'
import { loadTrace, replay } from '../../test/support/traces.js'
import { joinWhole, KB } from '../load/documents.js'
import { median } from '../report/table.js'

const FIRST_DAY = Date.UTC(2020, 0, 1)
const KEY_INTERVAL = 200
/** Of a trace's saves, so many are made as one, which changes only how long the run takes. */
const EDITS_IN_A_VISIT = 1500

/** A trace's edits with their times. Those that it gives to the second are spread over it, and without any it has five a second. */
function editsOf(name, count = Infinity) {
  const trace = loadTrace(name)
  const txns = trace.txns.slice(0, count)
  const random = seeded(1)
  const times = txns.map(
    ({ time }, index) => (Date.parse(time) || FIRST_DAY + index * KEY_INTERVAL) + random.below(1000),
  )
  times.sort((a, b) => a - b)
  return replay({ txns }).map(({ agent, update }, index) => ({
    user: `author-${agent}`,
    bytes: update,
    time: times[index],
  }))
}

function open(rig, historyKeep, storeOf = rig.store) {
  const log = redisLog({ url: rig.redis.url })
  const backends = openBackends({ log, store: storeOf, historyKeep }, DEFAULTS.cacheBytes)
  rig.stops.push(() => Promise.all([backends.work.close(), log.close()]))
  return backends
}

/** Saves edits as a worker would have at their times, which no real log can give. */
async function save(backends, room, edits) {
  const entries = edits.map(({ user, bytes, time }) => ({
    position: `${time}-0/x`,
    payload: encodeEntry('edits', 1, [{ user, source: 1, bytes }]),
  }))
  const log = { read: async () => ({ entries, more: false }) }
  return settle(backends, room, await store(backends, room, await readForSaving({ ...backends, log }, room)))
}

/** The room falls quiet, and so is folded, after every visit. */
async function type(backends, room, edits, perVisit = EDITS_IN_A_VISIT) {
  for (let first = 0; first < edits.length; first += perVisit) {
    const listing = await save(backends, room, edits.slice(first, first + perVisit))
    const circumstances = { isQuiet: true, mayFold: true, freed: 0, maxDocumentBytes: DEFAULTS.maxDocumentBytes }
    if (plan(listing.segments, circumstances)?.step !== 'fold') continue
    await backends.work.run({ room }, (job) => foldSegments(backends, job, room, listing))
    await tidyHistory(backends, room)
  }
}

async function storedBytes(rig, keys) {
  const blobs = await Promise.all(keys.map(({ key }) => rig.store.get(key)))
  return blobs.reduce((sum, { length }) => sum + length, 0)
}

/** The calls take turns, and the first rounds are for the compiler. */
async function medianTimes(calls, rounds) {
  const times = calls.map(() => [])
  for (let round = -3; round < rounds; round++) {
    for (const [index, call] of calls.entries()) {
      const start = performance.now()
      await call()
      if (round >= 0) times[index].push(performance.now() - start)
    }
  }
  return times.map(median)
}

const TRACES = { svelte: 'sveltecomponent', blog: 'seph-blog1', friends: 'friendsforever' }

const size = {
  systems: ['yrelay'],
  figures: Object.fromEntries(
    Object.entries(TRACES).map(([figure, name]) => [figure, [`history of ${name}, to its document`, 'times']]),
  ),

  async run(rig, scaled) {
    const backends = open(rig, 'forever')
    const figures = {}
    for (const [room, name] of Object.entries(TRACES)) {
      await type(backends, room, editsOf(name, scaled(200_000)))
      const { segments, history } = await backends.segments.list(room)
      const [document, kept] = [await storedBytes(rig, segments), await storedBytes(rig, history.chunks)]
      Object.assign(figures, {
        [room]: kept / document,
        [`${room} KB`]: kept / KB,
        [`${room} chunks`]: history.chunks.length,
      })
    }
    return figures
  },
}

const reading = {
  systems: ['yrelay'],
  figures: {
    page: ['newest page of the timeline', 'ms'],
    pageGrowth: ['the same, to that of a tenth of the history', 'times'],
    json: ['plain JSON read', 'ms'],
    moment: ['a moment as JSON, to a plain read', 'times'],
    diff: ['a diff, to a plain read', 'times'],
    requests: ['store requests for a save, to history off', 'times'],
    join: ['cold join, to history off', 'times'],
    joinBytes: ['bytes that it sends, to history off', 'times'],
  },

  async run(rig, scaled) {
    const counted = watched(rig.store)
    const [on, off] = [open(rig, 'forever', counted), open(rig, undefined, counted)]
    const edits = editsOf(TRACES.blog, scaled(137_000))
    const last = edits.pop()
    await type(on, 'tenth', edits.slice(0, edits.length / 10))
    await type(on, 'on', edits)
    await type(off, 'off', edits, edits.length)
    const documents = new Documents(on)
    const at = new Date(edits[edits.length >> 1].time).toISOString()
    const [small, page] = await medianTimes(
      ['tenth', 'on'].map((room) => () => documents.history(room)),
      30,
    )
    const [json, moment, diff] = await medianTimes(
      [
        () => documents.getJson('on'),
        () => documents.getJson('on', { at }),
        () => documents.diff('on', 'text', { from: at }),
      ],
      9,
    )

    const requests = []
    for (const [room, backends] of Object.entries({ on, off })) {
      counted.calls.length = 0
      await save(backends, room, [last])
      requests.push(counted.calls.length)
    }
    // With no cache, every join is cold.
    await rig.start({ worker: false, settings: { HISTORY_KEEP: 'forever', CACHE_BYTES: 0 } })
    const bytes = {}
    const joining = (room) => async () => {
      const { socket, check, ...joined } = await joinWhole(rig.endpoints(1)[0], room, last.bytes)
      check()
      bytes[room] = joined.bytes
      await socket.close()
    }
    const joins = await medianTimes(['on', 'off'].map(joining), 40)
    return {
      page,
      pageGrowth: page / small,
      json,
      moment: moment / json,
      diff: diff / json,
      requests: requests[0] / requests[1],
      join: joins[0] / joins[1],
      joinBytes: bytes.on / bytes.off,
      'document KB': bytes.on / KB,
    }
  },
}

export const HISTORY = { 'history-size': size, 'history-reading': reading }
