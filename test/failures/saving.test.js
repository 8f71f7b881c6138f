import { expect } from 'vitest'
import { largeDocument, typing, updatesOf } from '../support/documents.js'
import { test } from '../support/test.js'
import { gate, until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

test('updates that wait for a missing one survive a save and a fold', async ({ cluster }) => {
  cluster.worker()
  const [first, second, third, deletion] = updatesOf(...[...'abc'].map(typing), (doc) =>
    doc.getText('text').delete(1, 1),
  )
  const socket = await dial(`${(await cluster.server()).url}/room`)
  for (const update of [first, third, deletion]) socket.send(wire.update(update))
  await until(async () => String(await cluster.kinds()) === 'base')
  await cluster.untilDrained()
  expect(await cluster.newcomerReads()).toBe('a')

  socket.send(wire.update(second))
  await cluster.untilStored('ac')
  expect(await cluster.newcomerReads()).toBe('ac')
})

test('when Redis is emptied between a worker’s read and its trim, nothing unsaved is trimmed', async ({ cluster }) => {
  const server = await cluster.server()
  const [author, witness] = await Promise.all([cluster.join(server), cluster.join(server)])
  const worker = cluster.worker({ keepSavedFor: 0 })
  const held = gate()
  worker.store.faults.put = (put) => held.opened.then(() => put())
  author.type('read')
  await until(() => worker.store.count('put') === 1)

  await cluster.redis.call('FLUSHALL')
  author.type(' and more')
  await witness.untilText('read and more')
  author.destroy()
  witness.destroy()
  await server.close()
  held.open()
  await cluster.untilDrained()
  expect(await cluster.newcomerReads()).toBe('read and more')
})

test('a save after one keystroke in a large document reads nothing and writes little', async ({ cluster }) => {
  await cluster.seed('room', largeDocument(1_000_000))
  const { store } = cluster.worker()
  const client = await cluster.join(await cluster.server())
  client.type('x')
  await until(() => store.count('put') > 0)
  await cluster.untilDrained()
  const written = store.calls.filter(([method]) => method === 'put').map(([, , value]) => value.length)
  expect(written).toHaveLength(1)
  expect(written[0]).toBeLessThan(100)
  expect(store.count('get')).toBe(0)
})

test('segments stay few while someone keeps typing in a large document', async ({ cluster }) => {
  await cluster.seed('room', largeDocument(1_000_000))
  const { log } = cluster.worker({ saveDelay: 0, keepSavedFor: 60_000 })
  const client = await cluster.join(await cluster.server())
  for (let saves = 1; saves <= 40; saves++) {
    client.type('x')
    await until(() => log.count('release') >= saves)
    // A join goes on after the visit that started it.
    await until(async () => (await cluster.kinds()).length <= 17)
  }
  await cluster.untilStored('x'.repeat(40))
})

test('deleted content leaves the store once the room is quiet', async ({ cluster }) => {
  cluster.worker()
  const client = await cluster.join(await cluster.server())
  client.type('a secret')
  await cluster.untilStored('a secret')
  client.text.delete(2, 6)
  await cluster.untilStored('a ')
  await cluster.untilDrained()
  const { updates } = await cluster.segments.load('room')
  expect(updates.some(({ spans }) => spans.some(({ bytes }) => Buffer.from(bytes).includes('secret')))).toBe(false)
})
