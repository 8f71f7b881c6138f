import { Redis } from 'ioredis'
import { expect } from 'vitest'
import { withFallback } from 'yrelay/client'
import { EncryptedDocument, generateKey } from 'yrelay/e2ee'
import * as Y from 'yjs'
import { Keyring } from '../../shared/segments/keyring.ts'
import { unseal } from '../../shared/segments/envelope.ts'
import { listAll } from '../../shared/store/store.ts'
import { apiOf, docPath, embeddedTest } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { holdAppends } from '../support/held-log.js'
import { CARRIER_PROVIDERS, EncryptedClient, itemsOf, joinEncrypted, readCarrier } from '../support/encrypted.js'
import { linkTo } from '../support/services/link.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const key = generateKey()

embeddedTest(
  'every stock provider carries edits and presence, and goes on after a time offline',
  async ({ cluster }) => {
    const server = await cluster.server()
    const clients = await Promise.all(
      CARRIER_PROVIDERS.map((provider) => joinEncrypted(cluster, server, 'room', { key, provider })),
    )
    const untilAllSee = (count) => until(() => clients.every(({ others }) => others.length === count))
    for (const [index, client] of clients.entries()) {
      client.encrypted.awareness.setLocalStateField('name', CARRIER_PROVIDERS[index])
      client.type('x')
    }
    await untilAllSee(clients.length - 1)
    expect(clients[0].others).toEqual(CARRIER_PROVIDERS.slice(1).sort())

    for (const { carrier, encrypted, text } of clients) {
      await until(() => !encrypted.hasUnsavedChanges)
      const states = []
      encrypted.subscribe(() => states.push(`${encrypted.synced} ${encrypted.hasUnsavedChanges}`))
      await carrier.goOffline()
      await until(() => states.at(-1) === 'false false')
      text.insert(0, 'x')
      await encrypted.flush()
      expect(states.at(-1)).toBe('false true')
      await carrier.goOnline()
      await until(() => states.at(-1) === 'true false')
    }
    await Promise.all(clients.map((client) => client.untilText('xx'.repeat(clients.length))))
    for (const { encrypted } of clients) encrypted.awareness.setLocalStateField('back', true)
    await untilAllSee(clients.length - 1)

    const stranger = new EncryptedClient(server, 'room', { key: generateKey() })
    cluster.onStop(() => stranger.destroy())
    stranger.encrypted.awareness.setLocalStateField('name', 'stranger')
    await expect(stranger.encrypted.whenSynced()).rejects.toMatchObject({ code: 'wrong-key' })
    expect([stranger.others, stranger.carrier.awareness.getLocalState()]).toEqual([[], {}])

    clients.pop().destroy()
    await untilAllSee(clients.length - 1)
  },
)

embeddedTest(
  'an edit is unsaved until it is in the log, and a local copy keeps it over reloads',
  async ({ cluster }) => {
    const server = await cluster.server()
    const options = { key, provider: 'Hocuspocus 4' }
    const first = await joinEncrypted(cluster, server, 'room', options)
    const appends = holdAppends(server.log)
    first.type('online')
    expect(first.encrypted.hasUnsavedChanges).toBe(true)
    await appends.untilHeld()
    expect(first.encrypted.hasUnsavedChanges).toBe(true)
    appends.releaseAll()
    await until(() => !first.encrypted.hasUnsavedChanges)

    const offline = new EncryptedClient(server, 'room', {
      key,
      connect: false,
      copy: Y.encodeStateAsUpdate(first.carrier.doc),
    })
    await offline.untilText('online')
    offline.type(' offline')
    await offline.encrypted.flush()
    const copy = Y.encodeStateAsUpdate(offline.carrier.doc)
    offline.destroy()
    await first.encrypted.compact()
    await joinEncrypted(cluster, server, 'room', { ...options, copy })
    await first.untilText('online offline')
  },
)

embeddedTest(
  'a restore is undone by an open writer, under its newest key, and never by a reader',
  async ({ cluster }) => {
    const server = await cluster.server({ auth: { publicKey } })
    const api = apiOf(server, tokenFor('admin'))
    const join = (access, keys) =>
      joinEncrypted(cluster, server, 'room', { provider: 'Hocuspocus 4', token: tokenFor(access), ...keys })
    const next = generateKey()
    const writer = await join('rw', { key })
    writer.type('one')
    await until(() => !writer.encrypted.hasUnsavedChanges)
    const { id } = (await api.post(docPath('room', '/versions'))).body
    const restore = () => api.post(docPath('room', `/versions/${id}/restore`))
    await writer.encrypted.rotate(next)
    writer.type(' two')
    await until(() => !writer.encrypted.hasUnsavedChanges)

    const [before] = itemsOf(writer.carrier.doc).filter(([flags]) => flags & 1)
    await restore()
    await until(() => !itemsOf(writer.carrier.doc).includes(before) && !writer.encrypted.hasUnsavedChanges)
    const reader = await join('read-only', { key: next })
    expect([reader.text.toString(), reader.encrypted.readOnly]).toEqual(['one two', true])

    writer.destroy()
    reader.carrier.doc.on('update', (_, origin) => (reader.hasWritten ||= origin !== reader.carrier.provider))
    await restore()
    await until(() => reader.hasWritten !== undefined)
    await reader.encrypted.flush()
    expect([reader.hasWritten, reader.encrypted.hasUnsavedChanges]).toEqual([false, false])
    expect((await join('read-only', { key })).text.toString()).toBe('one')
  },
)

embeddedTest('a restore ends the lock-out by an item that claims a newer key', async ({ cluster }) => {
  const server = await cluster.server()
  const api = apiOf(server)
  const join = () => joinEncrypted(cluster, server, 'room', { key, provider: 'Hocuspocus 4' })
  const writer = await join()
  writer.type('one')
  await until(() => !writer.encrypted.hasUnsavedChanges)
  const { id } = (await api.post(docPath('room', '/versions'))).body
  writer.type(' two')
  await writer.encrypted.compact()
  await until(() => !writer.encrypted.hasUnsavedChanges)

  await cluster
    .documents()
    .edit('room', (carrier) => carrier.getArray('e2ee:1:1:AAAAAAAAAAAA:1').push([Uint8Array.of(0)]))
  await until(() => writer.encrypted.error?.code === 'wrong-key')
  await expect(join()).rejects.toMatchObject({ code: 'wrong-key' })
  writer.type(' three')

  await api.post(docPath('room', `/versions/${id}/restore`))
  await until(() => writer.encrypted.synced && !writer.encrypted.hasUnsavedChanges)
  expect((await join()).text.toString()).toBe('one two three')
})

test('the typed words are not on the wire, in Redis, in the store or in the logs, though a plain room shows them', async ({
  cluster,
}) => {
  const server = await cluster.server()
  cluster.worker()
  const seen = { wire: [], redis: [], store: [] }
  const subscriber = new Redis(cluster.redis.url)
  cluster.onStop(() => subscriber.disconnect())
  await subscriber.on('pmessageBuffer', (_, channel, message) => seen.redis.push(message)).psubscribe('*')

  function tap({ socket }) {
    const send = socket.send.bind(socket)
    socket.on('message', (data) => seen.wire.push(Buffer.from(data)))
    socket.send = (data) => (seen.wire.push(Buffer.from(data)), send(data))
  }

  /** Everything that Redis was given to keep, and what the store holds once it is decompressed. */
  async function search(words) {
    await cluster.untilDrained()
    seen.redis.push(
      ...server.log.calls.filter(([name]) => name === 'append').map(([, , payload]) => Buffer.from(payload)),
    )
    for (const name of await listAll(cluster.store, '')) {
      const blob = await cluster.store.get(name)
      const isSealed = Buffer.from(blob).subarray(0, 4).equals(Buffer.from('YRSG'))
      seen.store.push(Buffer.from(isSealed ? (await unseal(blob, name, new Keyring([]), 2 ** 24)).body : blob))
    }
    const places = { ...seen, logs: [Buffer.from(JSON.stringify(cluster.lines))] }
    const found = Object.entries(places).map(([place, parts]) => [
      place,
      words.filter((word) => parts.some((part) => part.includes(word))),
    ])
    return Object.fromEntries(found.filter(([, some]) => some.length > 0))
  }

  async function write(doc, awareness, untilSeen) {
    awareness.setLocalStateField('name', 'Marguerite')
    doc.getMap('recipe').set('ingredient', 'saffron')
    doc.getText('text').insert(0, 'cardamom')
    await untilSeen()
  }
  const WORDS = ['recipe', 'ingredient', 'saffron', 'cardamom', 'Marguerite']
  const untilSeenBy = (client) => () => until(() => client.text.length > 0 && client.others.length > 0)

  const [author, peer] = await Promise.all(
    ['y-websocket 3', 'Hocuspocus 4'].map((provider) => joinEncrypted(cluster, server, 'encrypted', { key, provider })),
  )
  for (const { carrier } of [author, peer]) tap(carrier)
  await write(author.doc, author.encrypted.awareness, untilSeenBy(peer))
  expect(await search([...WORDS, key, Buffer.from(key, 'base64url')])).toEqual({})
  const next = generateKey()
  await peer.encrypted.rotate(next)
  await until(() => !peer.encrypted.hasUnsavedChanges)
  await apiOf(server).post(docPath('encrypted', '/versions'))
  expect(await search([...WORDS, ...[key, next].flatMap((each) => [each, Buffer.from(each, 'base64url')])])).toEqual({})
  const stored = await readCarrier(await cluster.stored('encrypted'), 'encrypted', next)
  expect(stored.getText('text').toString()).toBe('cardamom')

  const plain = [await cluster.join(server, 'plain'), await cluster.join(server, 'plain')]
  plain.forEach(tap)
  await write(plain[0].doc, plain[0].awareness, untilSeenBy(plain[1]))
  // Presence is never stored, and no content is ever logged.
  expect(await search(WORDS)).toEqual({ wire: WORDS, redis: WORDS, store: WORDS.slice(0, -1) })
})

embeddedTest('with a fallback, a client whose socket cannot connect syncs and saves over HTTP', async ({ cluster }) => {
  const server = await cluster.server()
  const peer = await joinEncrypted(cluster, server, 'room', { key })
  peer.type('socket')
  const blocked = Object.assign(await linkTo(cluster, server.port), { mode: 'down' })
  const { provider } = cluster.client(blocked)
  const fallback = withFallback(provider, { url: server.url })
  const encrypted = new EncryptedDocument({ provider, fallback, room: 'room', key })
  cluster.onStop(encrypted.destroy)
  await encrypted.whenSynced()
  await until(() => encrypted.doc.getText('text').length > 0)

  const appends = holdAppends(server.log)
  encrypted.doc.getText('text').insert(0, 'HTTP and ')
  await appends.untilHeld()
  expect(encrypted.hasUnsavedChanges).toBe(true)
  appends.releaseAll()
  await until(() => !encrypted.hasUnsavedChanges)
  await peer.untilText('HTTP and socket')
})
