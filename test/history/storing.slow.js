import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, vi } from 'vitest'
import { INDEX } from '../../cli/backup/format.ts'
import { BackupReader } from '../../cli/backup/reader.ts'
import { atOnce } from '../../shared/async/slices.ts'
import { eraseHistory } from '../../shared/documents/history/erase-history.ts'
import { mergeIn } from '../../shared/documents/merge-in.ts'
import { flush, readForSaving, settle, store } from '../../shared/documents/save.ts'
import { isFoldDue, tidyHistory } from '../../shared/documents/history/tidy-history.ts'
import { apply } from '../../shared/documents/write.ts'
import { MOST_RECORDED } from '../../shared/history/recorder.ts'
import { erasedKey } from '../../shared/segments/history-keys.ts'
import { isMarked } from '../../shared/segments/marks.ts'
import { fromRanges } from '../../shared/update/deletes.ts'
import { encode, scan } from '../../shared/update/index.ts'
import { budget } from '../../shared/work/budget.ts'
import { Compactor } from '../../worker/compactor.ts'
import { embeddedTest as test } from '../support/api.js'
import { typing, updatesOf, updateWith } from '../support/documents.js'
import { fixture } from '../support/moving.js'
import { test as clusterTest } from '../support/test.js'
import { until } from '../support/until.js'
import { backendsOf, foldNow, keptOf, ON, placesOf, storyOf } from './kept.js'

const MiB = 1024 * 1024
const removeSecret = (doc) => doc.getText('text').delete('kept '.length, 'SECRET'.length)

/** Moves the clock that the embedded log goes by. */
function clockOf(cluster) {
  let now = Date.UTC(2030, 0, 1)
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now)
  cluster.onStop(() => spy.mockRestore())
  return (step = 0) => (now += step)
}

async function save(backends) {
  await flush(backends, 'room')
  await backends.log.markSaved('room', (await backends.log.read('room')).entries.at(-1).position)
}

test('too many ranges are saved as a gap, and become marks only within the budget', async ({ cluster }) => {
  const [tick, backends, documents] = [clockOf(cluster), backendsOf(cluster), cluster.documents(ON)]
  const [one, two] = updatesOf(typing('one '), typing('two'))
  const count = MOST_RECORDED + 1
  const ranges = Array.from({ length: 2 * count }, (_, clock) => clock)
  const timeline = async () =>
    (await documents.history('room')).changes.map(({ user, unrecorded, deleted }) => (unrecorded ? deleted : user))
  await documents.apply('room', one, { user: 'ann' })
  await save(backends)
  tick(5000)
  await documents.apply('room', encode({ spans: [], deletes: [atOnce(fromRanges(7, ranges))] }), { user: 'eve' })
  expect(await timeline()).toEqual([count, 'ann'])

  const lift = budget.limitTo(16 * MiB)
  cluster.onStop(lift)
  await save(backends)
  tick(5000)
  await documents.apply('room', two, { user: 'bob' })
  await save(backends)
  expect((await backends.segments.load('room')).segments.map(isMarked)).toEqual([true, false, true])
  const refusal = { code: 'too-large', message: expect.stringMatching(/document's history needs/) }
  await expect(timeline()).rejects.toMatchObject(refusal)
  await expect(foldNow(backends)).rejects.toMatchObject(refusal)

  lift()
  await foldNow(backends)
  expect(await timeline()).toEqual(['bob', count, 'ann'])
})

test('an erasure covers a delete that is moved past a segment from a clock that was ahead', async ({ cluster }) => {
  const [tick, backends, documents] = [clockOf(cluster), backendsOf(cluster), cluster.documents(ON)]
  const [written, removed] = updatesOf(typing('kept SECRET'), removeSecret)
  await documents.apply('room', written)
  await save(backends)
  tick(-60_000)
  await documents.apply('room', removed)
  await documents.eraseHistory('room')
  expect(await placesOf(backends, 'SECRET')).toEqual([])
})

test.for(['before', 'after'])('history stays ended if a save with marks lands %s that', async (when, { cluster }) => {
  const [tick, on, erasersStore, workersStore] = [
    clockOf(cluster),
    backendsOf(cluster),
    cluster.openStore(),
    cluster.openStore(),
  ]
  const [off, worker] = [erasersStore, workersStore].map((store) => backendsOf(cluster, { store }))
  const [one, two, removed] = updatesOf(typing('kept '), typing('SECRET'), removeSecret)
  await apply(on, 'room', one, {})
  await save(on)
  const type = () => (tick(10), apply(off, 'room', two, {}))

  if (when === 'before') {
    erasersStore.faults.delete = async (real, ...keys) => {
      if (String(keys).includes('.begun')) {
        delete erasersStore.faults.delete
        await type().then(() => save(worker))
      }
      return real()
    }
    await eraseHistory(off, 'room')
  } else {
    let puts = 0
    workersStore.faults.put = async (real) => {
      if (++puts === 2) await eraseHistory(off, 'room')
      return real()
    }
    await type().then(() => save(worker))
    expect(puts).toBe(2)
  }
  tick(10)
  await apply(off, 'room', removed, {})
  await save(off).then(() => foldNow(off))
  expect((await off.segments.list('room')).history).toBeUndefined()
  expect(await placesOf(off, 'SECRET')).toEqual([])
  expect(await cluster.documents().getJson('room')).toEqual({ text: 'kept ' })
})

test.for(['moved', 'joined'])(
  'a save from before an erasure is still due to be folded once it is %s',
  async (how, { cluster }) => {
    const [tick, backends, documents] = [clockOf(cluster), backendsOf(cluster), cluster.documents(ON)]
    const [written, removed, later] = updatesOf(typing('kept SECRET'), removeSecret, typing('on'))
    for (const update of [written, removed]) await documents.apply('room', update)
    const stale = await readForSaving(backends, 'room')
    await documents.eraseHistory('room')
    tick(5000)
    await documents.apply('room', later)
    await save(backends)

    const delta = await store(backends, 'room', stale)
    const listing = await backends.segments.list('room')
    if (how === 'moved') await settle(backends, 'room', delta)
    else
      await backends.segments.join(
        'room',
        listing,
        listing.segments.filter(({ kind }) => kind === 'delta'),
      )
    expect(isFoldDue(await backends.segments.list('room'))).toBe(true)
    await foldNow(backends).then(() => tidyHistory(backends, 'room'))
    expect(isFoldDue(await backends.segments.list('room'))).toBe(false)
    expect(await placesOf(backends, 'SECRET')).toEqual([])
    expect(storyOf(await keptOf(backends))).toEqual(['+on'])
  },
)

test('an import leaves the times of unsaved edits as they are', async ({ cluster }) => {
  const [tick, backends, documents] = [clockOf(cluster), backendsOf(cluster), cluster.documents(ON)]
  await documents.apply('room', updateWith('typed'), { user: 'ann' })
  const [change] = (await documents.history('room')).changes
  tick(5000)
  await mergeIn(backends, 'room', scan(updateWith('imported')))
  for (const step of [() => {}, save, foldNow]) {
    await step(backends)
    expect((await documents.history('room')).changes).toMatchObject([{ user: '', inserted: 8 }, change])
  }
})

clusterTest('a restore says so if it cannot bring back a history', async ({ cluster }) => {
  const folder = fixture('backup-2')
  const run = () => cluster.run(['restore', folder])
  const { name, file } = JSON.parse(
    readFileSync(join(folder, INDEX), 'utf8')
      .split('\n')
      .find((line) => line.includes('"history"')),
  )
  // As a browser that still had the document does.
  await cluster.documents(ON).apply(name, await (await BackupReader.open(folder)).update(file))
  const { code, stderr } = await run()
  expect([code, stderr]).toEqual([2, expect.stringMatching(/its history is left out/)])
})

clusterTest('a restore with history can be repeated', async ({ cluster }) => {
  for (const outcome of ['new', 'unchanged']) {
    const { code, stdout } = await cluster.run(['restore', fixture('backup-2')])
    expect([code, String(stdout)]).toEqual([0, expect.stringContaining(outcome)])
  }
})

test('a history that cannot be tidied does not stop folds, and is not tried after each', async ({ cluster }) => {
  const [tick, store, documents] = [clockOf(cluster), cluster.openStore(), cluster.documents(ON)]
  const backends = backendsOf(cluster, { ...ON, store })
  const compactor = new Compactor(backends, 1000)
  const [one, two, ...rest] = updatesOf(...['a', 'b', 'c', 'd'].map(typing))
  const start = tick()
  for (const update of [one, two]) await documents.apply('room', update).then(() => tick(5000))
  await save(backends).then(() => foldNow(backends))
  await backends.segments.blobs.putMark(erasedKey('room', 1, { order: 0, upTo: start }), '')
  let tries = 0
  store.faults.get = (real, key) => (key.endsWith('.chunk') && ++tries ? Promise.reject(new Error('no')) : real())

  const triesAfterEach = []
  for (const update of rest) {
    await documents.apply('room', update)
    await save(backends)
    const listing = await backends.segments.list('room')
    await compactor.compact('room', listing, true)
    await until(async () => compactor.compact('room', await backends.segments.list('room'), true))
    expect(await cluster.kinds()).toEqual(['base'])
    triesAfterEach.push(tries)
  }
  expect(triesAfterEach[0]).toBeGreaterThan(0)
  expect(triesAfterEach[1]).toBe(triesAfterEach[0])
})

test('times do not go back if the clock does and catches up within one save', async ({ cluster }) => {
  const [tick, store, documents] = [clockOf(cluster), cluster.openStore(), cluster.documents(ON)]
  const backends = backendsOf(cluster, { ...ON, store })
  const [one, two, three, four, five] = updatesOf(...['one', 'two', 'three', 'four', 'five'].map(typing))
  await documents.apply('room', one, { user: 'ann' })
  await save(backends)
  tick(-5000)
  await documents.apply('room', two, { user: 'bob' })
  tick(10_000)
  await documents.apply('room', three, { user: 'cy' })
  for (const step of [() => {}, save]) {
    await step(backends)
    expect(storyOf(await keptOf(backends))).toEqual(['ann+one', 'bob+two', 'cy+three'])
  }

  // A save that repeats a flush begins before it too, and is not written again for that.
  for (const update of [four, five]) {
    tick(5000)
    await documents.apply('room', update)
    store.calls.length = 0
    await flush(backends, 'room')
    expect(store.count('put')).toBe(1)
  }
})
