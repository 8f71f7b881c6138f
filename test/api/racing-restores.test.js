import { describe, expect } from 'vitest'
import { apiOf, SETUPS } from '../support/api.js'
import { typing } from '../support/documents.js'
import { holdAppends } from '../support/held-log.js'
import { test } from '../support/test.js'
import { keepTyping } from '../support/typing.js'

/** Gives the ID of a version whose text has since been deleted. */
async function withLostText(documents) {
  await documents.edit('room', typing('once'))
  const { id } = await documents.createVersion('room')
  await documents.edit('room', (doc) => doc.getText('text').delete(0, 4))
  return id
}

describe.each(SETUPS)('%s', (_, test) => {
  test('restores that come at once, to two servers and the library, leave one copy', async ({ cluster }) => {
    const documents = cluster.documents()
    const id = await withLostText(documents)
    const servers = await cluster.servers(2)
    const requests = [...servers, ...servers].map((server) => apiOf(server).post(`/docs/room/versions/${id}/restore`))
    await documents.restoreVersion('room', id)
    expect((await Promise.all(requests)).map(({ status }) => status)).toEqual([204, 204, 204, 204])
    expect(await documents.getJson('room')).toEqual({ text: 'once' })
  })

  test('a restore that has lost its lock writes nothing', async ({ cluster }) => {
    const documents = cluster.documents()
    const id = await withLostText(documents)
    const slow = await cluster.server()
    slow.log.faults.lock = (lock, room) => lock(room, 1)
    const held = holdAppends(slow.log)
    const late = apiOf(slow).post(`/docs/room/versions/${id}/restore`)
    await held.untilHeld()
    await documents.restoreVersion('room', id)
    held.releaseAll()
    expect((await late).body).toMatchObject({ status: 503, detail: expect.stringContaining('nothing was written') })
    expect(await documents.getJson('room')).toEqual({ text: 'once' })
  })
})

test('typing neither waits for a restore nor holds it up', async ({ cluster }) => {
  const id = await withLostText(cluster.documents())
  const [one, other] = await cluster.servers(2)
  const typists = keepTyping(cluster, await Promise.all([cluster.join(other), cluster.join(other)]))
  const held = holdAppends(one.log)
  const restoring = apiOf(one).post(`/docs/room/versions/${id}/restore`)
  await held.untilHeld()
  await typists.untilFlowing()
  held.releaseAll()
  expect((await restoring).status).toBe(204)
  expect((await typists.stop()).replaceAll('x', '')).toBe('once')
})

test('edits that come at once each see the one before', async ({ cluster }) => {
  const fill = (doc) => doc.getText('text').length > 0 || doc.getText('text').insert(0, 'once')
  await Promise.all([0, 1, 2].map(() => cluster.documents().edit('room', fill)))
  expect(await cluster.newcomerReads()).toBe('once')
})

test('an edit that waits for another edit of its document does not keep that one waiting for good', async ({
  cluster,
}) => {
  const log = cluster.openLog()
  log.faults.lock = (lock, room) => lock(room, 50)
  const documents = cluster.documents({ log })
  await documents.edit('room', async (doc) => {
    await documents.edit('room', typing('a'))
    typing('a')(doc)
  })
  expect(await cluster.newcomerReads()).toBe('aa')
})
