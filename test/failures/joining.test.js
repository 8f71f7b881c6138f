import { expect } from 'vitest'
import { encodeEntry } from '../../shared/log/entry.ts'
import { largeDocument, textOf, typing, updatesOf, updateWith } from '../support/documents.js'
import { test, withEachProtocol } from '../support/test.js'
import { gate, until } from '../support/until.js'

withEachProtocol((test) => {
  test('those who join during a slow load share it, and hold everything when they are synced', async ({ cluster }) => {
    await cluster.seed('room', updateWith('abc'))
    const server = await cluster.server()
    const slow = gate()
    server.store.faults.get = (get) => slow.opened.then(() => get())
    const first = cluster.client(server)
    await until(() => server.store.count('get') === 1)
    const second = cluster.client(server)
    await until(() => second.bytesSent > 0)
    expect([first.isSynced, second.isSynced]).toEqual([false, false])

    slow.open()
    await Promise.all([first.untilSynced(), second.untilSynced()])
    expect([first.syncs, second.syncs]).toEqual([['abc'], ['abc']])
    expect([server.store.count('list'), server.store.count('get')]).toEqual([1, 1])
  })

  test('whoever joins the moment that an edit is safe holds it', async ({ cluster }) => {
    cluster.worker({ saveDelay: 0, keepSavedFor: 0 })
    const [one, two] = await cluster.servers(2)
    const [author, witness] = await Promise.all([cluster.join(one), cluster.join(one)])
    for (let round = 1; round <= 30; round++) {
      author.type('x')
      await witness.untilText('x'.repeat(round))
      const joiner = await cluster.join(two)
      expect(joiner.syncs).toEqual(['x'.repeat(round)])
      // Sometimes the room stays open on that server, and sometimes it is loaded anew.
      if (round <= 15) joiner.destroy()
    }
  })
})

test('a joiner holds an edit whose notice has not yet reached its server', async ({ cluster }) => {
  const deaf = cluster.openLog()
  deaf.faults.subscribe = (subscribe, room) => subscribe(room, () => {})
  const [one, two] = [await cluster.server(), await cluster.server({ log: deaf })]
  const [author, witness, stayer] = await Promise.all([cluster.join(one), cluster.join(one), cluster.join(two)])
  author.type('safe')
  await witness.untilText('safe')
  expect((await cluster.join(two)).syncs).toEqual(['safe'])
  await stayer.untilText('safe')
})

test.for([1, 2, 3, 4])(
  'a listing in pages of one misses nothing when a fold lands before page %i',
  async (page, { cluster }) => {
    const updates = updatesOf(...[...'abcd'].map(typing))
    for (const update of updates) await cluster.segments.add('room', { generation: 1, kind: 'delta', update })
    const server = await cluster.server()
    server.store.faults.list = async (list, prefix, options) => {
      if (server.store.count('list') === page) {
        await cluster.openLog().append('room', encodeEntry('edits', 1))
        cluster.worker()
        await cluster.untilDrained()
      }
      return list(prefix, { ...options, limit: 1 })
    }
    expect((await cluster.join(server)).syncs).toEqual([textOf(...updates)])
    expect(await cluster.kinds()).toEqual(['base'])
  },
)

test('fifty who join a cold server together cost one listing and one read', async ({ cluster }) => {
  await cluster.seed('room', largeDocument(50_000))
  const server = await cluster.server()
  const clients = await Promise.all(Array.from({ length: 50 }, () => cluster.join(server)))
  expect(clients.every(({ doc }) => doc.getText('part 0').length > 0)).toBe(true)
  expect([server.store.count('list'), server.store.count('get'), server.log.count('append')]).toEqual([1, 1, 0])
})

test('those in a room get an edit that their server missed, and first saw in a newcomer’s load', async ({
  cluster,
}) => {
  cluster.worker()
  const log = cluster.openLog()
  let notify
  let isCut = false
  log.faults.subscribe = (subscribe, room, listener) => {
    if (room === 'room') notify = listener
    return subscribe(room, (notice) => isCut || listener(notice))
  }
  const server = await cluster.server({ log })
  const stayer = await cluster.join(server)
  stayer.type('a')
  await cluster.untilStored('a')
  await cluster.untilDrained()

  server.store.faults.list = async (list) => {
    delete server.store.faults.list
    isCut = true
    await cluster.documents().edit('room', typing('b'))
    await cluster.untilDrained()
    return list()
  }
  const newcomer = await cluster.join(server)
  expect(newcomer.syncs).toEqual(['ab'])
  // A writer that stayed would be asked for its edits, and bring them back.
  await newcomer.goOffline()
  isCut = false
  notify({ type: 'interrupted' })
  await stayer.untilText('ab', { timeout: 5000 })
})
