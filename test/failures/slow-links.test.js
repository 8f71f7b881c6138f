import { randomBytes } from 'node:crypto'
import { expect } from 'vitest'
import * as Y from 'yjs'
import { docOf, largeDocument, updatesOf, updateWith } from '../support/documents.js'
import { linkTo } from '../support/services/link.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

/** Many small structs, one long paste, and deletes. */
function mixedDocument(bytes) {
  const doc = docOf(largeDocument(bytes / 2), updateWith(`${randomBytes(bytes / 8).toString('hex')} 表😀`.repeat(2)))
  doc.getText('part 0').delete(100, 1000)
  return doc
}

const contentOf = (doc) =>
  [...doc.share.keys()]
    .sort()
    .map((name) => doc.getText(name).toString())
    .filter(Boolean)

test(
  'a document that takes over 30 s to arrive loads, and no part of it shows before the rest',
  { timeout: 100_000 },
  async ({ cluster }) => {
    const doc = mixedDocument(800_000)
    const update = Y.encodeStateAsUpdate(doc)
    await cluster.seed('room', update)
    const server = await cluster.server()
    const link = await linkTo(cluster, server.port)
    link.bytesPerSecond = update.length / 36

    const clients = [
      cluster.client(link, 'room', { provider: 'y-websocket 3' }),
      cluster.client(link, 'room', { provider: 'y-websocket 1.5', resyncInterval: 5000 }),
      cluster.client(link, 'room', { provider: 'Hocuspocus 4' }),
    ]
    const changes = clients.map(({ doc }) => {
      const seen = []
      doc.on('update', () => seen.push(contentOf(doc)))
      return seen
    })
    const neighbour = await cluster.join(server)
    neighbour.doc.getText('meanwhile').insert(0, 'typed while they wait')

    for (const client of clients) await client.untilSynced({ timeout: 80_000 })
    for (const [index, client] of clients.entries()) {
      expect(changes[index][0]).toEqual(contentOf(neighbour.doc))
      expect([client.dials, client.bytesReceived < update.length * 1.1]).toEqual([1, true])
    }
  },
)

test('a fast link pays little for that', async ({ cluster }) => {
  const update = Y.encodeStateAsUpdate(mixedDocument(3_000_000))
  await cluster.seed('room', update)
  const client = await cluster.join(await cluster.server())
  expect(contentOf(client.doc)).toEqual(contentOf(docOf(update)))
  expect(client.bytesReceived).toBeLessThan(update.length * 1.07)
})

test('a very large document loads over a fast link with some delay', async ({ cluster }) => {
  const [update] = updatesOf((doc) => {
    for (let file = 0; file < 4000; file++) doc.getMap().set(`${file}`, new Uint8Array(16_000))
  })
  await cluster.seed('room', update)
  const socket = await dial(`${(await cluster.server()).url}/room`, { autoPong: false })
  // At this delay, more fits in one piece than a reader may be behind, but not the whole document.
  socket.on('ping', (data) => setTimeout(() => socket.pong(data), 20))
  socket.send(wire.step1())
  const isStep2 = ([type, step]) => type === 0 && step === 1
  await until(() => socket.received.some(isStep2) || socket.readyState !== socket.OPEN)
  expect(socket.received.some(isStep2)).toBe(true)
})
