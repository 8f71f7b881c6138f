import { randomBytes } from 'node:crypto'
import { describe, expect } from 'vitest'
import * as Y from 'yjs'
import { encodeEntry } from '../../shared/log/entry.ts'
import { apiOf, SETUPS } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { yjsOf } from '../support/clients.js'
import { docOf, textOf, typing, updatesOf } from '../support/documents.js'
import { test, withEachProvider } from '../support/test.js'
import { until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

const appendedBytes = ({ log }) =>
  log.calls.filter(([name]) => name === 'append').map(([, , payload]) => payload.length)

/** What one client ID writes, an update for each text. */
const writtenBy = (clientID, ...texts) =>
  updatesOf(...texts.map((text) => (doc) => typing(text)(Object.assign(doc, { clientID }))))

withEachProvider((test) => {
  test('of a local copy that loads while the provider connects, only the offline edits are written', async ({
    cluster,
  }) => {
    const text = randomBytes(30_000).toString('hex')
    const copy = docOf(...updatesOf(typing(`${text}gone`), (doc) => doc.getText('text').delete(text.length, 4)))
    await cluster.documents().apply('room', Y.encodeStateAsUpdate(copy), { user: 'author' })
    const server = await cluster.server({ auth: { publicKey }, maxDocumentBytes: 100_000 })
    async function loadPage(sub) {
      const client = cluster.client(server, 'room', { token: tokenFor('rw', { sub }) })
      const load = () => yjsOf(client.doc).applyUpdate(client.doc, Y.encodeStateAsUpdate(copy), 'local copy')
      // Hocuspocus queues it. The other sockets send it only if they are connected.
      if (/^(Hocuspocus|HTTP)/.test(cluster.provider)) load()
      else client.onOpen = () => setImmediate(load)
      await client.untilSynced()
      return client
    }

    const viewer = await loadPage('viewer')
    copy.getText('text').insert(0, 'offline ')
    const editor = await loadPage('editor')
    await viewer.untilText(`offline ${text}`)
    await server.close()

    expect(appendedBytes(server).filter((bytes) => bytes > 200)).toEqual([])
    expect([...viewer.denials, ...editor.denials]).toEqual([])
    expect((await cluster.documents().createVersion('room')).authors).toEqual(['author', 'editor'])
  })
})

test('repeats are not written, be they deletes or content behind a gap', async ({ cluster }) => {
  const [first, , behindGap, deletion] = updatesOf(typing('abc'), typing('d'), typing('e'), (doc) =>
    doc.getText('text').delete(0, 1),
  )
  const documents = cluster.documents()
  for (const update of [first, behindGap, deletion]) await documents.apply('room', update)
  const server = await cluster.server()
  const witness = await cluster.join(server)
  await until(() => witness.bytesSent > 20)
  const socket = await dial(`${server.url}/room`)
  for (const update of [deletion, behindGap, first, Y.mergeUpdates([first, behindGap, deletion])]) {
    socket.send(wire.update(update))
    expect((await apiOf(server).patch('/docs/room', update)).status).toBe(204)
  }
  socket.send(wire.update(writtenBy(1, 'x')[0]))
  await until(() => witness.text.toString().includes('x'))
  expect(appendedBytes(server)).toHaveLength(1)
})

describe.each(SETUPS)('%s', (_, test) => {
  const [, kept] = writtenBy(7, 'aa', 'KEPT')
  const [other] = writtenBy(7, 'aaLOSTzz')

  test('other content under IDs that the document has does not replace it', async ({ cluster }) => {
    const server = await cluster.server()
    const api = apiOf(server)
    await api.patch('/docs/room', kept)
    await api.patch('/docs/room', other)
    expect(await cluster.newcomerReads()).toBe('aaKEPTzz')
    expect(await api.json('/docs/room')).toEqual({ text: 'aaKEPTzz' })
  })

  test.for([
    ['in one save', false],
    ['in two saves', true],
  ])(
    'of two that race into the log under the same IDs, the first stays, %s',
    async ([, isSavedBetween], { cluster }) => {
      const [log, documents] = [cluster.openLog(), cluster.documents()]
      const append = (bytes) => log.append('room', encodeEntry('edits', 1, [{ user: '', source: 0, bytes }]))
      await append(kept)
      if (isSavedBetween) await documents.flush('room')
      await append(other)
      expect([await cluster.newcomerReads(), textOf(await documents.get('room'))]).toEqual(['aaKEPTzz', 'aaKEPTzz'])
      cluster.worker()
      await until(async () => String(await cluster.kinds()) === 'base', { interval: 20 })
      expect(await cluster.newcomerReads()).toBe('aaKEPTzz')
    },
  )
})

test('joining segments, or folding them while another is saved, leaves the first copy first', async ({ cluster }) => {
  const { segments } = cluster
  const add = (update, kind = 'delta') => segments.add('room', { generation: 1, kind, update })
  const [first, kept] = writtenBy(7, 'aa', 'KEPT')
  for (const update of [first, kept]) await add(update)
  const inputs = (await segments.list('room')).segments
  await until(() => Date.now() > inputs.at(-1).order + 2)
  await add(writtenBy(7, 'aaLOSTzz')[0])
  await segments.join('room', await segments.list('room'), inputs)
  expect(await cluster.newcomerReads()).toBe('aaKEPTzz')

  const [joined] = (await segments.list('room')).segments
  await segments.add('room', { generation: 1, kind: 'base', update: Y.mergeUpdates([first, kept]), replaces: [joined] })
  expect(await cluster.newcomerReads()).toBe('aaKEPTzz')
})
