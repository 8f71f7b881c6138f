import { expect } from 'vitest'
import { updateWith } from '../support/documents.js'
import { test } from '../support/test.js'
import { gate, until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

async function deleteAndRevive(documents) {
  await documents.delete('room')
  await documents.create('room', { text: 'new' }, { revive: true })
}

test('an edit that is held up while its document is deleted and made again stays out of the new one', async ({
  cluster,
}) => {
  const [asked, answered] = [gate(), gate()]
  const server = await cluster.server({ beforeUpdate: () => (asked.open(), answered.opened) })
  const client = await cluster.join(server)
  client.type('old')
  await asked.opened
  await deleteAndRevive(cluster.documents())
  await until(() => client.closes.length > 0)
  const newcomer = await cluster.join(server)
  answered.open()
  await server.close()
  expect([newcomer.text.toString(), await cluster.newcomerReads()]).toEqual(['new', 'new'])
})

test('so does that of a client that is in the middle of a slow sync', async ({ cluster }) => {
  await cluster.seed('room', updateWith('x'.repeat(500_000)))
  const server = await cluster.server()
  const socket = await dial(`${server.url}/room`, { autoPong: false })
  socket.send(wire.step1())
  await until(() => socket.received.length === 2)
  await deleteAndRevive(cluster.documents())
  const newcomer = await cluster.join(server)
  socket.send(wire.update(updateWith('old')))
  await until(() => socket.readyState !== socket.OPEN || newcomer.text.length > 3)
  expect(await cluster.newcomerReads()).toBe('new')
  expect((await socket.closed).code).toBe(4410)
})
