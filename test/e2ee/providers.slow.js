import { describe, expect } from 'vitest'
import { withFallback } from 'yrelay/client'
import { EncryptedDocument, generateKey, withKey } from 'yrelay/e2ee'
import { Connection } from '../../integrations/react/connection.ts'
import { apiOf, docPath, embeddedTest as test } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { HOCUSPOCUS } from '../support/clients.js'
import { joinEncrypted } from '../support/encrypted.js'
import { linkTo } from '../support/services/link.js'
import { gate, until } from '../support/until.js'

const key = generateKey()

function encrypt(cluster, provider, options) {
  const encrypted = new EncryptedDocument({ provider, room: 'room', key, ...options })
  cluster.onStop(encrypted.destroy)
  return encrypted
}

describe.each(['y-websocket 3', 'HTTP', ...Object.keys(HOCUSPOCUS)])('%s', (provider) => {
  test('a document that is deleted while open is no longer synced, and says why', async ({ cluster }) => {
    const server = await cluster.server({ auth: { publicKey } })
    const client = cluster.client(server, 'room', { provider, token: tokenFor('rw') })
    const encrypted = encrypt(cluster, client.provider)
    const fallback = provider === 'HTTP' ? client.provider : withFallback(client.provider)
    let told
    encrypted.subscribe(() => (told = `${encrypted.synced} ${encrypted.error?.code}`))
    encrypted.doc.getText('text').insert(0, 'x')
    await until(() => told === 'true undefined' && !encrypted.hasUnsavedChanges)

    await apiOf(server, tokenFor('admin')).delete(docPath('room'))
    await until(() => told === 'false refused' && !fallback.synced)
    await expect(encrypted.whenSynced()).rejects.toThrow(/refused the document: .*deleted/)
  })
})

describe.each(['HTTP', 'Hocuspocus 4'])('%s', (provider) => {
  test('whenSynced rejects without access, and resolves once the provider is let in', async ({ cluster }) => {
    const server = await cluster.server({ auth: { publicKey } })
    let token = tokenFor('rw', { yrooms: { other: 'rw' } })
    const client = cluster.client(server, 'room', { provider, token: () => token })
    const encrypted = encrypt(cluster, client.provider)
    encrypted.doc.getText('text').insert(0, 'kept')
    await expect(encrypted.whenSynced()).rejects.toMatchObject({ code: 'refused' })

    token = tokenFor('rw')
    await (provider === 'HTTP' ? client.provider.connect() : client.provider.sendToken())
    await until(() => encrypted.synced)
    await (await joinEncrypted(cluster, server, 'room', { key, token })).untilText('kept')
  })
})

describe.each(Object.keys(HOCUSPOCUS))('%s', (provider) => {
  test('a destroyed provider does not count as synced', async ({ cluster }) => {
    const client = cluster.client(await cluster.server(), 'room', { provider })
    const [encrypted, fallback] = [encrypt(cluster, client.provider), withFallback(client.provider)]
    await encrypted.whenSynced()
    let told = true
    encrypted.subscribe(() => (told = encrypted.synced))
    client.provider.destroy()
    await encrypted.flush()
    expect([told, fallback.synced]).toEqual([false, false])
  })
})

test("the hooks' encrypted document learns of a refusal, and of its end", async ({ cluster }) => {
  const server = await cluster.server({ auth: { publicKey } })
  const connection = new Connection(server.url, tokenFor('rw', { yrooms: { other: 'rw' } }))
  connection.encrypt('room', withKey(key))
  cluster.onStop(connection.subscribe('room', () => {}))
  const opened = connection.find('room')
  await expect(opened.state.encrypted.whenSynced()).rejects.toMatchObject({ code: 'refused' })
  expect(opened.state.error.message).toBe('permission-denied')
  connection.setToken(tokenFor('rw'))
  await until(() => opened.state.synced && !opened.state.error)
})

test('an edit that polling did not save stays unsaved until a socket has synced', async ({ cluster }) => {
  const server = await cluster.server()
  const [sockets, requests] = await Promise.all([linkTo(cluster, server.port), linkTo(cluster, server.port)])
  sockets.mode = 'down'
  const { provider } = cluster.client(sockets)
  const fallback = withFallback(provider, { url: requests.url })
  const encrypted = encrypt(cluster, provider, { fallback })
  await encrypted.whenSynced()

  requests.mode = 'down'
  encrypted.doc.getText('text').insert(0, 'late')
  await encrypted.flush()
  provider.disconnect()
  await until(() => fallback.transport === 'websocket')
  expect([fallback.hasUnsavedChanges, encrypted.hasUnsavedChanges]).toEqual([true, true])

  sockets.mode = 'up'
  provider.connect()
  await until(() => !encrypted.hasUnsavedChanges)
  await (await joinEncrypted(cluster, server, 'room', { key })).untilText('late')
})

test('a document that is opened again is present again, even if nobody heard it leave', async ({ cluster }) => {
  const server = await cluster.server()
  const peer = await joinEncrypted(cluster, server, 'room', { key })
  let held = { opened: undefined }
  async function fetch(url, request) {
    await held.opened
    return globalThis.fetch(server.http + url.pathname, request)
  }
  const { provider } = cluster.client(server, 'room', { provider: 'HTTP', fetch })
  const first = encrypt(cluster, provider)
  for (let move = 0; move < 100; move++) first.awareness.setLocalState({ name: 'before', move })
  await until(() => String(peer.others) === 'before')

  held = gate()
  provider.awareness.setLocalState(provider.awareness.getLocalState())
  await first.flush()
  first.destroy()
  encrypt(cluster, provider, { doc: first.doc }).awareness.setLocalState({ name: 'after' })
  await until(() => provider.awareness.getLocalState())
  held.open()
  await until(() => String(peer.others) === 'after', { timeout: 10_000 })
})
