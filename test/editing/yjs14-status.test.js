import * as Y14 from '@y/y'
import { describe, expect } from 'vitest'
import * as Y from 'yjs'
import { publicKey, tokenFor } from '../support/auth.js'
import { docFor } from '../support/clients.js'
import { holdAppends } from '../support/held-log.js'
import { expectUnsavedUntilLogged, untilCaughtUp } from '../support/saved-status.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'

const test = testWith({ provider: 'Yjs 14' })
const isSaved = ({ provider }) => provider.syncStatus.localUpdatesSynced
const untilGreen = (client) => until(() => isSaved(client) && client.provider.syncStatus.status === 'green')

describe.each([
  ['with presence', {}],
  ['without presence', null],
])('%s', (_, presence) => {
  test('syncStatus turns green once an edit is in the log, and not before', async ({ cluster }) => {
    await cluster.documents().create('room', { text: 'abcdef' })
    const [server, elsewhere] = await cluster.servers(2)
    const other = await cluster.join(elsewhere, 'room', { provider: 'y-websocket 3' })
    const client = cluster.client(server)
    client.awareness.setLocalState(presence)
    await client.untilSynced()

    const edits = [() => client.text.delete(0, 1), () => client.type('!')]
    await expectUnsavedUntilLogged(edits, { server, client, other, isSaved, untilSaved: untilGreen })
    await other.untilText('cdef!!')

    // The edit reaches the log, and the socket breaks before the client hears of it.
    const appends = holdAppends(server.log)
    client.type('?')
    await appends.untilHeld()
    await client.goOffline()
    appends.releaseAll()
    await other.untilText('cdef!!?')
    expect(isSaved(client)).toBe(false)
    await client.goOnline()
    await untilGreen(client)
    expect(client.text.toString()).toBe('cdef!!?')
  })
})

test('a reader’s edit is never confirmed', async ({ cluster }) => {
  const server = await cluster.server({ auth: { publicKey } })
  const writer = await cluster.join(server, 'room', { token: tokenFor('rw') })
  const reader = await cluster.join(server, 'room', { token: tokenFor('read-only') })
  reader.type('dropped')
  await untilCaughtUp(reader, writer)
  await reader.goOffline()
  await reader.goOnline()
  await untilCaughtUp(reader, writer)
  expect(isSaved(reader)).toBe(false)
})

test('confirming a local copy erases nothing that waits in it', async ({ cluster }) => {
  const author = docFor('Yjs 14')
  const updates = []
  author.on('update', (update) => updates.push(update))
  for (const word of ['one', ' two', ' three']) author.get('text').insert(author.get('text').length, word)
  const server = await cluster.server()
  const client = cluster.client(server)
  for (const index of [0, 2]) Y14.applyUpdate(client.doc, updates[index])

  await untilGreen(client)
  await client.goOffline()
  client.doc.getMap('marks').set('offline', true)
  await client.goOnline()
  await untilGreen(client)
  await cluster.documents().apply('room', updates[1])
  await client.untilText('one two three')
  expect(await cluster.newcomerReads()).toBe('one two three')
})

test('y-websocket 3 gets nothing back, even for what Yjs 14 wrote', async ({ cluster }) => {
  const server = await cluster.server()
  const [old, other] = [await cluster.join(server, 'room', { provider: 'y-websocket 3' }), await cluster.join(server)]
  const received = []
  old.socket.on('message', (message) => received.push(Buffer.from(message)))
  const copy = docFor('Yjs 14')
  copy.get('text').insert(0, 'copied ')
  Y.applyUpdate(old.doc, Y14.encodeStateAsUpdate(copy))
  old.type('typed.')
  old.text.delete(12, 1)
  await other.untilText('copied typed')
  await untilCaughtUp(old, other)
  expect(received.filter(([type]) => type === 0)).toHaveLength(1)
})
