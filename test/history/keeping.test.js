import { expect, vi } from 'vitest'
import * as Y from 'yjs'
import { eraseHistory } from '../../shared/documents/history/erase-history.ts'
import { flush } from '../../shared/documents/save.ts'
import { tidyHistory } from '../../shared/documents/history/tidy-history.ts'
import { apply } from '../../shared/documents/write.ts'
import { countAt } from '../../shared/history/history.ts'
import { embeddedTest as test } from '../support/api.js'
import { docOf, updatesOf, typing } from '../support/documents.js'
import { contentOf, editAtRandom } from '../support/histories.js'
import { allKeys } from '../support/moving.js'
import { seeded } from '../support/random.js'
import { until } from '../support/until.js'
import { backendsOf, docAt, editorOf, foldNow, keptOf, ON, placesOf, storyOf } from './kept.js'

/** Moves the clock that the embedded log goes by. */
function clockOf(cluster) {
  let now = Date.UTC(2030, 0, 1)
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now)
  cluster.onStop(() => spy.mockRestore())
  return (step = 0) => (now += step)
}

async function save({ log, ...rest }) {
  await flush({ log, ...rest }, 'room')
  const last = (await log.read('room')).entries.at(-1)
  if (last) await log.markSaved('room', last.position)
}

test.for([2])(
  'every moment outlasts saves, joins, folds, erasures and failures, seed %i',
  async (seed, { cluster }) => {
    const [random, tick, store] = [seeded(seed), clockOf(cluster), cluster.openStore()]
    const backends = backendsOf(cluster, { ...ON, store })
    const docs = ['ann', 'bob', 'cy'].map((user, index) => Object.assign(new Y.Doc(), { user, clientID: index + 1 }))
    const [updates, moments, unsent] = [[], [], []]
    for (const doc of docs) doc.on('update', (update, origin) => origin !== 'sync' && unsent.push([doc.user, update]))
    const chores = [
      () => save(backends),
      () => flush(backends, 'room'),
      () => save(backends).then(() => foldNow(backends)),
      () => save(backends).then(() => foldNow(backends).then(() => tidyHistory(backends, 'room'))),
      async () => {
        const listing = await backends.segments.list('room')
        const deltas = listing.segments.filter(({ kind }) => kind === 'delta')
        if (deltas.length > 1) await backends.segments.join('room', listing, deltas)
      },
    ]

    let first = 0
    for (let step = 0; step < 50; step++) {
      const doc = random.pick(docs)
      editAtRandom(doc, random)
      if (random.chance(0.5)) Y.applyUpdate(doc, Y.encodeStateAsUpdate(random.pick(docs)), 'sync')
      for (const [user, update] of unsent.splice(0)) {
        await apply(backends, 'room', update, { user })
        updates.push(update)
      }
      moments.push({ time: tick(), count: updates.length })
      tick(1500)
      // As a death would, it stops the work at one of its writes, and lets no later one through.
      let writesLeft = random.chance(0.4) ? random.below(5) : Infinity
      const fault = (real) => (writesLeft-- > 0 ? real() : Promise.reject(new Error('dead')))
      store.faults = Object.assign(store.faults, { put: fault, delete: fault })
      await random
        .pick(chores)()
        .catch((error) => expect(error.cause?.message).toBe('dead'))
      writesLeft = Infinity
      if (step === 35) await eraseHistory(backends, 'room', new Date(moments[(first = 15)].time).toISOString())
    }

    const history = await keptOf(backends)
    expect(history.gaps).toEqual([])
    expect(history.start).toBe(moments[first].time)
    for (const { time, count } of moments.slice(first))
      expect(contentOf(docAt(history, countAt(history, time)))).toEqual(contentOf(docOf(...updates.slice(0, count))))
  },
)

test('a save costs no more requests, a base holds nothing deleted, and chunks stay few', async ({ cluster }) => {
  const store = cluster.openStore()
  const requests = {}
  for (const [room, options] of Object.entries({ off: {}, on: ON })) {
    const documents = cluster.documents({ ...options, store })
    const [first, second] = updatesOf(typing('one'), typing('two'))
    await documents.apply(room, first).then(() => documents.flush(room))
    await documents.apply(room, second)
    store.calls.length = 0
    await documents.flush(room)
    requests[room] = store.calls.map(([name]) => name)
  }
  expect(requests).toEqual({ off: ['put', 'list'], on: ['put', 'list'] })

  const backends = backendsOf(cluster)
  const { add, remove } = editorOf(cluster.documents(ON))
  for (let round = 0; round < 12; round++) {
    await add('ann', `secret ${round};`)
    await remove('bob', `secret ${round};`)
    await save(backends).then(() => foldNow(backends).then(() => tidyHistory(backends, 'room')))
  }
  expect((await backends.segments.list('room')).history.chunks.length).toBeLessThan(4)
  expect(await placesOf(backends, 'secret 3;')).toEqual([expect.stringMatching(/\.chunk$/)])
  expect(storyOf(await keptOf(backends))).toHaveLength(24)
})

test('it starts from the state of an existing document, and a worker without the setting keeps it', async ({
  cluster,
}) => {
  const [off, on, backends] = [cluster.documents(), cluster.documents(ON), backendsOf(cluster)]
  await editorOf(off).add('ann', 'old gone ')
  await editorOf(off).remove('ann', 'gone ')
  await save(backendsOf(cluster, {}))
  expect(await allKeys(cluster.store)).toEqual([expect.stringMatching(/\.delta$/)])
  const turnedOn = Date.now()
  expect((await on.history('room')).changes).toEqual([])

  await editorOf(on).add('bob', 'new')
  await save(backends)
  cluster.worker()
  await editorOf(on).remove('cy', 'old ')
  await until(async () => (await placesOf(backends, 'gone ')).length === 0 && String(await cluster.kinds()) === 'base')
  await until(async () => (await cluster.stored()).getText('text').toString() === 'new')
  const history = await keptOf(backends)
  expect(storyOf(history)).toEqual(['bob+new', 'cy-old '])
  expect(docAt(history, countAt(history, turnedOn)).getText('text').toString()).toBe('old ')
  expect(() => countAt(history, turnedOn - 1000)).toThrow(/history starts at/)
  await expect(off.history('room')).rejects.toMatchObject({ code: 'no-history', message: /HISTORY_KEEP/ })
})

test('what was saved without marks is reported as a gap, and times never go back', async ({ cluster }) => {
  const [tick, backends, documents] = [clockOf(cluster), backendsOf(cluster), cluster.documents(ON)]
  const [one, two, three, four] = updatesOf(typing('one '), typing('two '), typing('three '), typing('four'))
  await documents.apply('room', one, { user: 'ann' })
  await save(backends)
  // As a worker of the first release saves.
  await backends.segments.add('room', { generation: 1, kind: 'delta', update: two, order: tick(60_000) })
  const gap = { from: tick() - 60_000, to: tick() }
  tick(60_000)
  await documents.apply('room', three, { user: 'bob' })
  await save(backends)
  tick(-3_600_000)
  await documents.apply('room', four, { user: 'cy' })

  for (const step of [() => {}, save, foldNow]) {
    await step(backends)
    const history = await keptOf(backends)
    expect(storyOf(history)).toEqual(['ann+one ', '(gap)+two ', 'bob+three ', 'cy+four'])
    expect(history.gaps).toEqual([gap])
    expect(() => countAt(history, gap.from + 1)).toThrow(/No history was kept between/)
  }
  const { changes } = await documents.history('room')
  expect(changes[2]).toMatchObject({ unrecorded: true, from: new Date(gap.from).toISOString(), inserted: 4 })
})

test('the timeline is the same by any page size, and its newest page reads only the newest chunks', async ({
  cluster,
}) => {
  const [tick, store] = [clockOf(cluster), cluster.openStore()]
  const [backends, documents] = [backendsOf(cluster), cluster.documents({ ...ON, store })]
  const updates = updatesOf(...Array.from({ length: 36 }, () => typing('word ')))
  for (const [index, update] of updates.entries()) {
    await documents.apply('room', update, { user: index % 6 < 4 ? 'ann' : 'bob' })
    // Two users in one millisecond, and a pause within one user's edits.
    tick([1000, 20_000, 1000, 0, 1000, 1000][index % 6])
    if (index % 5 === 4 && index < 32) await save(backends).then(() => foldNow(backends))
  }

  const { changes: all } = await documents.history('room')
  expect(all.map(({ user, inserted }) => `${user} ${inserted}`)).toEqual(
    Array(6).fill(['bob 10', 'ann 10', 'ann 10']).flat(),
  )
  for (const user of [undefined, 'bob']) {
    const paged = []
    for (let cursor; cursor !== null;) {
      const page = await documents.history('room', { cursor, user, limit: 2 })
      paged.push(...page.changes)
      cursor = page.cursor
    }
    expect(paged).toEqual(all.filter((change) => change.user === (user ?? change.user)))
  }
  expect((await documents.history('room', { from: all[10].id, to: all[4].id })).changes).toEqual(all.slice(4, 10))
  store.calls.length = 0
  await documents.history('room', { limit: 3 })
  expect(store.calls.filter(([, key]) => key.endsWith('.chunk'))).toHaveLength(1)
  await expect(documents.history('room', { from: 'yesterday' })).rejects.toMatchObject({ code: 'invalid-request' })
  await expect(documents.history('room', { to: '2020-01-01' })).rejects.toMatchObject({ code: 'no-history' })
  expect(await documents.history('other')).toBeUndefined()
})
