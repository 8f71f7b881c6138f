import { expect } from 'vitest'
import { sign, startCallback } from '../support/auth.js'
import { documentWithImage } from '../support/documents.js'
import { holdAppends } from '../support/held-log.js'
import { expectUnsavedUntilLogged, untilCaughtUp } from '../support/saved-status.js'
import { testWith } from '../support/test.js'
import { gate, until } from '../support/until.js'

const test = testWith({ provider: 'y-sweet' })
const isSaved = ({ provider }) => !provider.hasLocalChanges
const untilSaved = (client) => until(() => isSaved(client))

test('hasLocalChanges clears once edits are in the log, also those made offline', async ({ cluster }) => {
  const [server, elsewhere] = await cluster.servers(2)
  const [client, other] = [await cluster.join(server), await cluster.join(elsewhere)]
  await untilSaved(client)
  const edits = [() => client.type('ab'), () => client.text.delete(0, 1)]
  await expectUnsavedUntilLogged(edits, { server, client, other, isSaved, untilSaved })
  await other.untilText('ab')
})

test('while the log is away, the client outlasts its own 3 s watchdog', async ({ cluster }) => {
  const server = await cluster.server()
  const client = await cluster.join(server)
  await untilSaved(client)
  const appends = holdAppends(server.log)
  let frames = 0
  client.socket.on('message', () => frames++)
  client.type('waiting')
  // The second answers a heartbeat, which is sent 2 s after the first.
  await until(() => frames >= 2)
  expect([client.provider.hasLocalChanges, client.dials]).toEqual([true, 1])
  appends.releaseAll()
  await untilSaved(client)
})

test('a reader has local changes only if it edits, and until it may write', async ({ cluster }) => {
  const callback = await startCallback(cluster, { ada: 'rw', bob: 'read-only' })
  const server = await cluster.server({ auth: callback.auth })
  const ada = await cluster.join(server, 'room', { token: sign({ sub: 'ada' }) })
  const bob = await cluster.join(server, 'room', { token: sign({ sub: 'bob' }) })
  await untilSaved(bob)
  bob.type('dropped')
  await untilCaughtUp(bob, ada)
  expect(bob.provider.hasLocalChanges).toBe(true)

  callback.access.bob = 'rw'
  await cluster.documents().recheck('room')
  await untilSaved(bob)
  await ada.untilText('dropped')
})

test('the first echo, which starts the watchdog, comes behind a large document', async ({ cluster }) => {
  await cluster.seed('room', documentWithImage(600_000))
  const client = cluster.client(await cluster.server())
  const first = gate()
  client.provider.on('local-changes', () => first.open(client.text.toString()))
  expect(await first.opened).toBe('caption')
})
