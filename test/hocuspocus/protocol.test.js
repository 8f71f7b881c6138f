import { describe, expect } from 'vitest'
import * as Y from 'yjs'
import { publicKey, sign, tokenFor } from '../support/auth.js'
import { HOCUSPOCUS } from '../support/clients.js'
import { docOf, updateWith } from '../support/documents.js'
import { holdAppends } from '../support/held-log.js'
import { shareSocket, untilEvent, untilSaved, untilText } from '../support/hocuspocus.js'
import { testWith } from '../support/test.js'
import { gate, until } from '../support/until.js'
import { dial, hex } from '../support/wire.js'

const auth = { publicKey }
const echo = ({ payload, reply }) => reply(payload)

/** Resolves once the provider has had all that the server sent before. Needs the `echo` hook. */
async function roundTrip(provider) {
  const payload = String(provider.events.length)
  provider.sendStateless(payload)
  await untilEvent(provider, `stateless ${payload}`)
}

describe.each(Object.keys(HOCUSPOCUS))('%s', (version) => {
  const test = testWith({ provider: version })

  test('each document on a socket has its own access', async ({ cluster }) => {
    await cluster.seed('secret', updateWith('secret'))
    await cluster.seed('handbook', updateWith('rules'))
    const socket = shareSocket(cluster, await cluster.server({ auth, onStateless: echo }))
    const token = sign({ sub: 'user', yrooms: { notes: 'rw', handbook: 'read-only' } })
    const [notes, handbook, secret] = ['notes', 'handbook', 'secret'].map((name) => socket.open(name, { token }))
    const other = socket.open('other', { token: tokenFor('rw') })
    await Promise.all([...[notes, handbook, other].map(untilSaved), untilEvent(secret, 'refused permission-denied')])

    for (const provider of [secret, handbook, notes, other]) provider.text.insert(0, 'new ')
    await Promise.all([untilSaved(notes), untilSaved(other), roundTrip(handbook)])
    expect([notes.authorizedScope, handbook.authorizedScope]).toEqual(['read-write', 'readonly'])
    expect([handbook.unsyncedChanges, secret.synced, secret.text.toString()]).toEqual([1, false, 'new '])
    const texts = await Promise.all(['notes', 'other', 'handbook', 'secret'].map((room) => cluster.newcomerReads(room)))
    expect(texts).toEqual(['new ', 'new ', 'rules', 'secret'])
    expect(socket.dials).toBe(1)
  })

  test('a reader’s offline edits stay unsynced, and are not kept', async ({ cluster }) => {
    const server = await cluster.server({ auth, onStateless: echo })
    const options = { token: tokenFor('read-only'), document: docOf(updateWith('offline')) }
    const reader = shareSocket(cluster, server).open('room', options)
    await until(() => reader.synced)
    await roundTrip(reader)
    expect(await cluster.newcomerReads()).toBe('')
    expect([reader.unsyncedChanges, server.log.count('append')]).toEqual([1, 0])
  })

  test('stateless messages go to the hook, which answers one client or the room on all servers', async ({
    cluster,
  }) => {
    const heard = []
    function onStateless({ room, user, access, payload, reply, broadcast }) {
      heard.push({ room, user, access, payload })
      if (payload === 'fail') throw new Error('A bug in the hook')
      reply('for you')
      broadcast('for all 🎉')
    }
    const [one, two] = await cluster.servers(2, { auth, onStateless })
    const sender = await shareSocket(cluster, one).join('room', { token: tokenFor('read-only', { sub: 'user' }) })
    const other = await shareSocket(cluster, two).join('room', { token: tokenFor('rw') })
    sender.sendStateless('fail')
    sender.sendStateless('héllo')
    await Promise.all([sender, other].map((provider) => untilEvent(provider, 'stateless for all 🎉')))
    expect(heard.at(-1)).toEqual({ room: 'room', user: 'user', access: 'read-only', payload: 'héllo' })
    expect([sender, other].map(({ events }) => events.includes('stateless for you'))).toEqual([true, false])
  })

  test('closing one document ends its presence, and it can be opened again', async ({ cluster }) => {
    const server = await cluster.server()
    const socket = shareSocket(cluster, server)
    const [closed, kept, watcher] = await Promise.all([socket.join('room'), socket.join('kept'), cluster.join(server)])
    closed.setAwarenessField('name', 'here')
    await until(() => watcher.others.length === 1)
    closed.text.insert(0, 'last words')
    closed.destroy()
    await until(() => watcher.others.length === 0)
    await watcher.untilText('last words')
    await untilText(await socket.join('room'), 'last words')
    expect([kept.synced, socket.dials]).toEqual([true, 1])
  })

  test('unsyncedChanges reaches zero only when every edit is in the log', async ({ cluster }) => {
    const server = await cluster.server({ onStateless: echo })
    const provider = await shareSocket(cluster, server).join('room')
    const appends = holdAppends(server.log)
    provider.text.insert(0, 'one')
    await appends.untilHeld()
    provider.text.insert(3, ' two')
    await roundTrip(provider)
    expect(provider.unsyncedChanges).toBe(2)
    appends.releaseOne()
    await appends.untilHeld()
    await roundTrip(provider)
    expect(provider.unsyncedChanges).toBe(1)
    appends.releaseAll()
    await untilSaved(provider)
    expect(await cluster.newcomerReads()).toBe('one two')
  })

  test('after offline edits too, unsyncedChanges reaches zero only when all are in the log', async ({ cluster }) => {
    const server = await cluster.server({ onStateless: echo })
    const socket = shareSocket(cluster, server)
    const provider = await socket.join('room')
    socket.connection.disconnect()
    await untilEvent(provider, 'close')
    for (const word of ['c', 'b', 'a']) provider.text.insert(0, word)
    const appends = holdAppends(server.log)
    socket.connection.connect()
    await appends.untilHeld()
    await until(() => provider.synced)
    await roundTrip(provider)
    provider.text.insert(3, 'd')
    await roundTrip(provider)
    appends.releaseOne()
    await appends.untilHeld()
    await roundTrip(provider)
    expect(provider.unsyncedChanges).toBeGreaterThan(0)
    appends.releaseAll()
    await untilSaved(provider)
    expect(await cluster.newcomerReads()).toBe('abcd')

    await roundTrip(provider)
    const later = holdAppends(server.log)
    provider.text.insert(4, 'e')
    await later.untilHeld()
    expect(provider.unsyncedChanges).toBe(1)
    later.releaseAll()
  })

  test('an edit made while the token is fetched is kept, and does not make it synced early', async ({ cluster }) => {
    await cluster.seed('room', updateWith('stored'))
    const socket = shareSocket(cluster, await cluster.server({ auth, onStateless: echo }))
    const [asked, token] = [gate(), gate()]
    const provider = socket.open('room', { token: () => (asked.open(), token.opened) })
    await asked.opened
    provider.document.getText('early').insert(0, 'early')
    token.open(tokenFor('rw'))
    await untilSaved(provider)
    expect(provider.events).toEqual(['authenticated read-write', 'synced "stored"'])
    await roundTrip(provider)
    expect(provider.unsyncedChanges).toBe(0)
    const newcomer = await cluster.join(await cluster.server())
    expect(newcomer.doc.getText('early').toString()).toBe('early')
  })

  test('shares text and cursors with a y-websocket client on another server', async ({ cluster }) => {
    const [one, two] = await cluster.servers(2)
    const a = await cluster.join(one, 'team/ä b')
    const b = await cluster.join(two, 'team/ä b', { provider: 'y-websocket 3' })
    a.type('from a, ')
    await b.untilText('from a, ')
    b.type('from b')
    await a.untilText('from a, from b')
    a.awareness.setLocalState({ name: 'a', cursor: 3 })
    b.awareness.setLocalState({ name: 'b', cursor: 9 })
    await until(() => a.others.length === 1 && b.others.length === 1)
    expect(a.awareness.getStates()).toEqual(b.awareness.getStates())
  })

  test('subdocuments sync as documents on one socket', async ({ cluster }) => {
    const sockets = (await cluster.servers(2)).map((server) => shareSocket(cluster, server))
    const [mine, theirs] = sockets.map((socket) => {
      const { document } = socket.open('book')
      document.on('subdocs', ({ loaded }) => loaded.forEach((doc) => socket.open(doc.guid, { document: doc })))
      return document.getMap('chapters')
    })
    mine.set('one', new Y.Doc()).getText('text').insert(0, 'Chapter one')
    const chapter = await until(() => theirs.get('one'))
    chapter.load()
    await until(() => chapter.getText('text').toString() === 'Chapter one')
    expect(sockets.map(({ dials }) => dials)).toEqual([1, 1])
  })

  // Version 2 ignores the request for a token.
  const refreshes = version !== 'Hocuspocus 2'
  test(`a token that ends is replaced ${refreshes ? 'without' : 'by'} a reconnect`, async ({ cluster }) => {
    const socket = shareSocket(cluster, await cluster.server({ auth }))
    const end = Date.now() + 1200
    const tokens = [tokenFor('read-only', { exp: end })]
    const provider = await socket.join('room', { token: () => tokens.pop() ?? tokenFor('rw') })
    await untilEvent(provider, 'authenticated read-write')
    await until(() => Date.now() > end)
    provider.text.insert(0, 'renewed')
    await untilSaved(provider)
    await until(async () => (await cluster.newcomerReads()) === 'renewed')
    expect(socket.closes).toEqual(refreshes ? [] : [4501])
  })
})

const test = testWith({ provider: 'Hocuspocus 4' })

test('with sessionAwareness, one socket holds a room twice, each with its own access', async ({ cluster }) => {
  const socket = shareSocket(cluster, await cluster.server({ auth }))
  const [writer, reader] = await Promise.all(
    ['rw', 'read-only'].map((access) => socket.join('room', { token: tokenFor(access), sessionAwareness: true })),
  )
  writer.text.insert(0, 'shared')
  writer.setAwarenessField('name', 'writer')
  await untilText(reader, 'shared')
  await until(() => reader.awareness.getStates().has(writer.document.clientID))
  writer.destroy()
  await until(() => !reader.awareness.getStates().has(writer.document.clientID))
  expect([writer.authorizedScope, reader.authorizedScope, reader.synced]).toEqual(['read-write', 'readonly', true])
})

test('a socket opens at most 1,000 rooms, and closing one makes room', async ({ cluster }) => {
  const socket = shareSocket(cluster, await cluster.server())
  const open = Array.from({ length: 1000 }, (_, index) => socket.open(`room ${index}`, { awareness: null }))
  await until(() => open.every(({ synced }) => synced), { interval: 50 })
  const extra = socket.open('extra')
  await untilEvent(extra, 'refused A socket may open at most 1000 documents')
  extra.destroy()
  open[0].destroy()
  await socket.join('extra')
  expect(socket.dials).toBe(1)
})

test('a room name that is not allowed is refused alone', async ({ cluster }) => {
  const socket = shareSocket(cluster, await cluster.server())
  await untilEvent(socket.open('x'.repeat(300)), 'refused The room name is longer than 256 bytes')
  await socket.join('room')
  expect(socket.dials).toBe(1)
})

test('a frame of neither protocol is refused, with the reason', async ({ cluster }) => {
  const server = await cluster.server()
  const frames = [
    Buffer.from('{"type":"hello"}'),
    hex('ff ff ff'),
    hex('01 61 63'),
    hex('01 61 06 00'),
    hex('01 61 02 07'),
  ]
  await Promise.all(
    frames.map(async (frame) => {
      const socket = await dial(server.url)
      socket.send(frame)
      expect(await socket.closed).toEqual({
        code: 4400,
        reason: expect.stringMatching(/neither y-websocket nor Hocuspocus/),
      })
    }),
  )
})
