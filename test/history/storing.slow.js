import { expect, vi } from 'vitest'
import { atOnce } from '../../shared/async/slices.ts'
import { flush } from '../../shared/documents/save.ts'
import { MOST_RECORDED } from '../../shared/history/recorder.ts'
import { isMarked } from '../../shared/segments/marks.ts'
import { fromRanges } from '../../shared/update/deletes.ts'
import { encode } from '../../shared/update/index.ts'
import { budget } from '../../shared/work/budget.ts'
import { embeddedTest as test } from '../support/api.js'
import { typing, updatesOf } from '../support/documents.js'
import { backendsOf, foldNow, ON } from './kept.js'

const MiB = 1024 * 1024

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
