import { isDeepStrictEqual } from 'node:util'
import { expect } from 'vitest'
import { createAutomaticVersion } from '../../shared/documents/versions/create.ts'
import { typing, updateWith } from '../support/documents.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { contentsOf, deploy, startMirror } from './support.js'

test('two deployments that mirror each other converge, and then go quiet', async ({ cluster }) => {
  const sides = await Promise.all(['a', 'b'].map((name) => deploy(cluster, name, { versionKeep: 1 })))
  const [a, b] = sides
  const rooms = ['both', 'gone']
  for (const [index, { documents, backends }] of sides.entries()) {
    for (const room of rooms) await documents.apply(room, updateWith(`side ${index}`))
    for (const key of ['shared', `own ${index}`]) await documents.setMeta('both', key, index)
    await documents.createVersion('both', { name: `side ${index}` })
    await createAutomaticVersion(backends, 'gone')
  }
  const mirrors = [startMirror(cluster, a, b), startMirror(cluster, b, a)]
  const untilEqual = () =>
    until(async () => isDeepStrictEqual(await contentsOf(a, rooms), await contentsOf(b, rooms)), { interval: 100 })
  await untilEqual()
  expect(await a.documents.getMeta('both', 'shared')).toBe(1)
  expect(await a.documents.listVersions('gone')).toHaveLength(2)
  await a.documents.edit('gone', typing('more'))
  await createAutomaticVersion(a.backends, 'gone')
  await untilEqual()
  expect(await b.documents.listVersions('gone')).toHaveLength(1)

  const [newer, older] = await a.documents.listVersions('both')
  await a.documents.deleteMeta('both', 'own 1')
  await a.documents.deleteVersion('both', newer.id)
  await b.documents.renameVersion('both', older.id, 'Renamed')
  await b.documents.edit('both', (doc) => doc.getText('text').delete(0, 5))
  await b.documents.delete('gone')
  await untilEqual()
  const [both, gone] = await contentsOf(a, rooms)
  expect([both.meta.map(([key]) => key), both.versions.map(({ name }) => name), both.json.text.length]).toEqual([
    ['own 0', 'shared'],
    ['Renamed'],
    7,
  ])
  expect(gone.isDeleted).toBe(true)

  // Nothing can happen any more once no worker has work, and both mirrors wait at the ends of the feeds.
  const ends = () => Promise.all(sides.map(async ({ documents }) => (await documents.changes()).cursor))
  await until(
    async () => {
      const before = await ends()
      const isDrained = (await cluster.redis.call('DBSIZE')) === 2
      const waitsAt = sides.map(
        ({ log }) => log.calls.findLast(([name, query]) => name === 'readChanges' && query.after)[1].after,
      )
      const isWaiting =
        mirrors.every(({ lag }) => lag === 0) && before.every((end, side) => end.endsWith(`.${waitsAt[side]}`))
      return isDrained && isWaiting && isDeepStrictEqual(before, await ends())
    },
    { interval: 50 },
  )
  expect(cluster.lines.filter(({ level }) => ['warn', 'error'].includes(level))).toEqual([])
})
