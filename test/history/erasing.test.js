import { expect } from 'vitest'
import * as Y from 'yjs'
import { readForSaving, store } from '../../shared/documents/save.ts'
import { Compactor } from '../../worker/compactor.ts'
import { apiOf, embeddedTest, problemOf } from '../support/api.js'
import { tokenFor, publicKey } from '../support/auth.js'
import { largeDocument } from '../support/documents.js'
import { allKeys } from '../support/moving.js'
import { watched } from '../support/stores.js'
import { test } from '../support/test.js'
import { gate, until } from '../support/until.js'
import { backendsOf, docAt, editorOf, foldNow, keptOf, ON, placesOf, storyOf } from './kept.js'

test('an erasure leaves the text in no blob and no log entry, whatever lands after it', async ({ cluster }) => {
  const server = await cluster.server({ ...ON, auth: { publicKey } })
  const [documents, backends] = [cluster.documents(ON), backendsOf(cluster)]
  const [admin, { add, remove }] = [apiOf(server, tokenFor('admin')), editorOf(documents)]
  const client = await add('ann', 'kept SECRET-1 later ').then(() =>
    cluster.join(server, 'room', { token: tokenFor('rw') }),
  )
  await documents.edit('room', (doc) => doc.getMap('map').set('list', Y.Array.from(['SECRET-2'])))
  await remove('ann', 'SECRET-1 ')
  await documents.flush('room').then(() => foldNow(backends))
  await documents.getContent('room', 'text', { pin: true })
  await add('ann', 'SECRET-3')
  await documents.getContent('room', 'text', { pin: true })
  await backends.log.append('room', Buffer.from('not an entry, with SECRET-4'))
  await backends.segments.blobs.put('set-aside/room!/0/1/00000000000001-0000000000000000', Buffer.from('SECRET-5'))
  await documents.edit('room', (doc) => doc.getMap('map').delete('list'))
  await remove('ann', 'SECRET-3')
  const before = (await documents.history('room')).changes[0].id
  await remove('bob', 'later ')
  const late = await readForSaving(backends, 'room')

  expect(problemOf(await apiOf(server, tokenFor('rw')).delete('/docs/room/history'))).toBe('403 forbidden')
  expect(problemOf(await apiOf(server, tokenFor('read-only')).get('/docs/room/history'))).toBe('403 forbidden')
  expect(problemOf(await admin.delete(`/docs/room/history?befor=${before}`))).toBe('400 invalid-request')
  expect(problemOf(await admin.delete('/docs/nothing/history'))).toBe('404 not-found')
  expect((await admin.delete(`/docs/room/history?before=${before}`)).status).toBe(204)
  expect(await placesOf(backends, 'SECRET')).toEqual([])
  expect(await cluster.redis.call('XLEN', (await cluster.redis.call('KEYS', '*log:room'))[0])).toBe(1)
  const history = await keptOf(backends)
  expect(storyOf(history)).toEqual(['bob-later '])
  expect(docAt(history, 0).getText('text').toString()).toBe('kept later ')

  // A worker that had read the log before the erasure.
  await store(backends, 'room', late)
  expect(await placesOf(backends, 'SECRET')).not.toEqual([])
  cluster.worker(ON)
  client.type('on')
  await cluster.untilStored('kept on').then(() => cluster.untilDrained())
  expect(await placesOf(backends, 'SECRET')).toEqual([])
  expect(storyOf(await keptOf(backends))).toEqual(['bob-later ', 'rw+on'])

  await documents.delete('room')
  expect(await allKeys(cluster.store)).toEqual(['documents/room!/1.deleted'])
})

test.for([
  ['a later time', 0],
  ["the time of the join's last input", 60_000],
])('a join that ends after an erasure at %s brings a worker back to the room', async ([, behind], { cluster }) => {
  // Too large to be folded for a few edits.
  await cluster.seed('room', largeDocument(300_000))
  const [log, slowStore] = [watched(cluster.openLog()), watched(cluster.openStore())]
  const [documents, backends] = [cluster.documents({ ...ON, log }), backendsOf(cluster)]
  const { add, remove } = editorOf(documents)
  for (const edit of [() => add('ann', 'SECRET'), () => remove('ann', 'SECRET'), () => add('ann', 'kept')])
    await edit().then(() => documents.flush('room'))

  const [reached, released] = [gate(), gate()]
  slowStore.faults.put = (put, key) =>
    key.endsWith('.delta') ? (reached.open(), released.opened.then(() => put())) : put()
  const compactor = new Compactor(backendsOf(cluster, { ...ON, store: slowStore, saveDelay: 0 }), 1000)
  await compactor.compact('room', await backends.segments.list('room'), true)
  await reached.opened
  log.faults.time = async (time) => (await time()) - behind
  await documents.eraseHistory('room')
  const other = cluster.worker(ON)
  await cluster.untilDrained().then(() => other.close())
  expect(await placesOf(backends, 'SECRET')).toEqual([])

  released.open()
  await compactor.close()
  expect(await placesOf(backends, 'SECRET')).toEqual([expect.stringMatching(/\.delta$/)])
  cluster.worker(ON)
  await cluster.untilDrained()
  expect(await placesOf(backends, 'SECRET')).toEqual([])
})

embeddedTest('history expires in a room that nobody opens', async ({ cluster }) => {
  const [documents, backends] = [cluster.documents(ON), backendsOf(cluster)]
  for (const room of ['folded', 'unfolded']) {
    await editorOf(documents, room).add('ann', 'kept SECRET')
    await editorOf(documents, room).remove('ann', ' SECRET')
    await documents.flush(room)
    if (room === 'folded') await foldNow(backends, room)
    // Nothing brings a worker to it.
    const { entries } = await backends.log.read(room)
    await backends.log.markSaved(room, entries.at(-1).position)
    const schedule = { saveDelay: 0, keepSavedFor: 0, lease: 1000 }
    await backends.log.release(await backends.log.claim(room, schedule), schedule, { type: 'finished' })
  }
  expect(await backends.log.rooms({ prefix: '', after: '', limit: 9 })).toEqual([])
  expect(await placesOf(backends, 'SECRET')).toHaveLength(2)
  cluster.worker({ historyKeep: 200 })
  await until(async () => (await placesOf(backends, 'SECRET')).length === 0, { interval: 50 })
  expect((await documents.history('unfolded')).changes).toEqual([])
  expect(await documents.getJson('folded')).toEqual({ text: 'kept' })
})

embeddedTest('with history off an erasure ends it, and KEEP_DELETED refuses one', async ({ cluster }) => {
  const options = { ...ON, keepDeleted: ['room'] }
  const [documents, backends] = [cluster.documents(options), backendsOf(cluster, options)]
  await editorOf(documents).add('ann', 'kept SECRET')
  await editorOf(documents).remove('bob', ' SECRET')
  await documents.flush('room').then(() => foldNow(backends))
  expect(storyOf(await keptOf(backends))).toEqual(['ann+kept SECRET', 'bob- SECRET'])
  await expect(documents.eraseHistory('room')).rejects.toMatchObject({ code: 'conflict', message: /KEEP_DELETED/ })

  const off = cluster.documents()
  await off.eraseHistory('room')
  expect(await allKeys(cluster.store)).toEqual([expect.stringMatching(/\.base$/)])
  expect(await placesOf(backends, 'SECRET')).toEqual([])
  await expect(off.eraseHistory('room')).rejects.toMatchObject({ code: 'no-history' })
})
