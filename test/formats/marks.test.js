import { expect, vi } from 'vitest'
import { recordChange } from '../../shared/documents/changes.ts'
import { orderOf } from '../../shared/segments/keys.ts'
import { CrashGuard } from '../../worker/crash-guard.ts'
import { backendsOf } from '../history/kept.js'
import { embeddedTest } from '../support/api.js'
import { allKeys, putRecording } from '../support/moving.js'

embeddedTest(
  'a recorded gap in the feed expires earlier cursors, and the next gap takes its place',
  async ({ cluster }) => {
    const documents = cluster.documents()
    const before = await documents.changes()
    const [recorded] = await putRecording(cluster, 'feed-1.json')
    await expect(documents.changes(before)).rejects.toMatchObject({ code: 'cursor-expired' })
    const after = await documents.changes()
    expect(await documents.changes(after)).toEqual(after)

    const log = { recordChange: () => Promise.reject(new Error('not now')) }
    await recordChange({ ...backendsOf(cluster, {}), log }, 'room')
    await expect(documents.changes(after)).rejects.toMatchObject({ code: 'cursor-expired' })
    expect(await allKeys(cluster.store)).toEqual([
      expect.toSatisfy((key) => key > recorded && key.startsWith('feed/v1.gap/')),
    ])
  },
)

embeddedTest('recorded marks of killed work put it off, and a set-aside entry opens', async ({ cluster }) => {
  const backends = backendsOf(cluster, {})
  const keys = await putRecording(cluster, 'worker-1.json')
  const listing = await backends.segments.list('room')
  expect(listing).toMatchObject({ segments: [], strays: [] })
  const clock = vi.spyOn(Date, 'now').mockReturnValue(orderOf(keys[0]))
  cluster.onStop(() => clock.mockRestore())
  for (const activity of ['folding', 'versioning', 'uploading'])
    expect(await new CrashGuard(backends, activity, 1000).holdOn('room', listing)).toBe('short')
  clock.mockRestore()

  expect(await backends.segments.blobs.get(keys.at(-1), (body) => Buffer.from(body).toString())).toBe('not an entry')
  await cluster.documents().delete('room')
  expect(await allKeys(cluster.store)).toEqual(['documents/room!/1.deleted'])
})
