import { describe, expect, vi } from 'vitest'
import { createExtension } from '../../integrations/hocuspocus/index.ts'
import { listAll } from '../../shared/store/store.ts'
import { apiOf, problemOf, SETUPS } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { PROVIDERS } from '../support/clients.js'
import { updateWith } from '../support/documents.js'
import { HOCUSPOCUS_SERVERS, shareSocket, startHocuspocus, untilEvent, untilSaved } from '../support/hocuspocus.js'
import { test } from '../support/test.js'
import { gate, until } from '../support/until.js'

const auth = { publicKey }
const token = tokenFor('rw')

async function expectOnlyTheMark(cluster) {
  expect(await listAll(cluster.store, '')).toEqual(['documents/room!/1.deleted'])
}

async function untilLogIsEmpty(cluster) {
  const log = cluster.openLog()
  await until(async () => (await log.rooms({ prefix: '', after: '', limit: 1 })).length === 0)
}

describe.each(SETUPS)('%s', (_, test) => {
  test('deleting holds against a saving worker, an offline editor and a failing store', async ({ cluster }) => {
    const [server, other] = await cluster.servers(2, { auth })
    const api = apiOf(server, tokenFor('admin'))
    await api.put('/docs/room', { text: 'secret' })
    await api.put('/docs/room/meta/title', ['secret'])
    await api.post('/docs/room/versions')
    const [online, offline] = await Promise.all([0, 1].map(() => cluster.join(other, 'room', { token })))
    online.type(' plans')
    await offline.untilText('secret plans')
    await offline.goOffline()
    offline.type(' from afar')
    const worker = cluster.worker()
    const held = gate()
    worker.store.faults.put = (put) => held.opened.then(() => put())
    await until(() => worker.store.count('put') === 1)

    for (const area of ['documents', 'versions', 'meta']) {
      server.store.faults.delete = (real, key) => (key.startsWith(area) ? Promise.reject(new Error('down')) : real())
      expect(problemOf(await api.delete('/docs/room'))).toBe('503 unavailable')
    }
    delete server.store.faults.delete
    expect((await api.delete('/docs/room')).status).toBe(204)
    await expectOnlyTheMark(cluster)
    await until(() => online.closes.some(({ code }) => code === 4410))

    held.open()
    offline.connection.connect()
    await until(() => offline.refusals.includes(410))
    await untilLogIsEmpty(cluster)
    await expectOnlyTheMark(cluster)
    expect(await api.json('/docs')).toEqual({ docs: [], cursor: null })
  })

  test('a deleted name is closed to all but an admin’s PUT, which starts it afresh', async ({ cluster }) => {
    const server = await cluster.server({ auth, initialContent: () => ({ text: 'from the hook' }) })
    const [admin, writer] = ['admin', 'rw'].map((access) => apiOf(server, tokenFor(access)))
    await writer.put('/docs/room', { text: 'old' })
    await writer.put('/docs/room/meta/key', 1)
    await writer.post('/docs/room/versions')
    await admin.delete('/docs/room')

    for (const path of ['', '/state-vector', '/authors', '/stats', '/versions', '/meta/key', '/events'])
      expect(problemOf(await admin.get(`/docs/room${path}`))).toBe('404 deleted')
    expect(problemOf(await writer.put('/docs/room', {}))).toBe('409 deleted')
    expect(problemOf(await admin.patch('/docs/room', updateWith('x')))).toBe('410 deleted')
    expect(problemOf(await admin.put('/docs/room/meta/key', 2))).toBe('410 deleted')
    expect(problemOf(await admin.post('/docs/room/versions'))).toBe('410 deleted')

    expect((await admin.put('/docs/room', { text: 'new' })).status).toBe(201)
    const editor = await cluster.join(server, 'room', { token })
    editor.type('!')
    cluster.worker()
    await cluster.untilStored('new!')
    expect(await admin.json('/docs/room/versions')).toEqual({ versions: [] })
    expect(problemOf(await admin.get('/docs/room/meta/key'))).toBe('404 not-found')
  })
})

test('every provider is told, and none brings the document back', async ({ cluster }) => {
  const server = await cluster.server({ auth })
  const documents = cluster.documents()
  await documents.create('room', { text: 'old' })
  const joinAll = () =>
    Promise.all(Object.keys(PROVIDERS).map((provider) => cluster.join(server, 'room', { provider, token })))
  const [online, offline] = [await joinAll(), await joinAll()]
  await Promise.all(offline.map((client) => client.goOffline()))
  await documents.delete('room')
  for (const client of [...online, ...offline]) client.type(' again')
  for (const client of offline) client.connection.connect()

  const told = ({ closes, refusals, denials }) =>
    denials[0] ?? refusals[0] ?? closes.find(({ code }) => code > 4000)?.code
  await until(() => [...online, ...offline].every(told))
  const denied = Array(3).fill('The document was deleted')
  const either = expect.toBeOneOf([4410, 410])
  expect(online.map(told)).toEqual([4410, either, ...denied, either, either, 410])
  expect(offline.map(told)).toEqual([410, 410, ...denied, 410, 410, 410])
  cluster.worker()
  await untilLogIsEmpty(cluster)
  await expectOnlyTheMark(cluster)
})

test('the other documents on a Hocuspocus socket go on', async ({ cluster }) => {
  const socket = shareSocket(cluster, await cluster.server(), 'Hocuspocus 4')
  const [doomed, kept] = await Promise.all([socket.join('room'), socket.join('other')])
  await cluster.documents().delete('room')
  await untilEvent(doomed, 'refused The document was deleted')
  kept.text.insert(0, 'still open')
  await untilSaved(kept)
  expect(socket.closes).toEqual([])
})

test.for(Object.keys(HOCUSPOCUS_SERVERS))('%s with the extension lets it go', async (version, { cluster }) => {
  // Hocuspocus prints every refusal.
  const printing = vi.spyOn(console, 'error').mockImplementation(() => {})
  cluster.onStop(() => printing.mockRestore())
  const extension = createExtension({ log: cluster.openLog(), store: cluster.openStore(), logger: cluster.logger })
  const server = await startHocuspocus(cluster, version, { extensions: [extension] })
  const documents = cluster.documents()
  const join = () => cluster.join(server, 'room', { provider: version.replace('server ', '') })
  await documents.create('room', { text: 'old' })
  const editor = await join()

  await documents.delete('room')
  await until(() => editor.closes.some(({ code }) => code === 4410))
  editor.type(' again')
  await until(() => editor.denials.includes('The document was deleted'))
  expect(editor.syncs).toEqual(['old'])
  editor.destroy()
  cluster.worker()
  await untilLogIsEmpty(cluster)
  await expectOnlyTheMark(cluster)

  await documents.create('room', { text: 'new' }, { revive: true })
  expect((await join()).syncs).toEqual(['new'])
})
