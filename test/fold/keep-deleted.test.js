import { writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { expect } from 'vitest'
import * as Y from 'yjs'
import { publicKey, tokenFor } from '../support/auth.js'
import { EMBEDDED, embeddedDocuments } from '../support/moving.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

const KEEP = { keepDeleted: ['notes/*', 'plan'] }
const DRAFT = { text: 'first draft', map: { title: 'old', list: ['nested'] } }

/** Writes `DRAFT`, and deletes it in every way. Returns the snapshot from between. */
function writeAndRevise(doc) {
  const [text, map] = [doc.getText('text'), doc.getMap('map')]
  text.insert(0, 'first draft')
  map.set('title', 'old')
  map.set('list', Y.Array.from(['nested']))
  const snapshot = Y.snapshot(doc)
  text.delete(0, 5)
  map.set('title', 'new')
  map.delete('list')
  return snapshot
}

function contentAt(snapshot, update, apply = Y.applyUpdate) {
  const doc = new Y.Doc({ gc: false })
  apply(doc, update)
  const past = Y.createDocFromSnapshot(doc, snapshot)
  return { text: past.getText('text').toString(), map: past.getMap('map').toJSON() }
}

function revised() {
  const doc = new Y.Doc({ gc: false })
  return { snapshot: writeAndRevise(doc), update: Y.encodeStateAsUpdate(doc) }
}

async function untilFolded(cluster, room) {
  await until(async () => String(await cluster.kinds(room)) === 'base', { interval: 20 })
  await cluster.untilDrained()
}

test('snapshots outlive a fold in the rooms that are named, and only there', async ({ cluster }) => {
  cluster.worker(KEEP)
  const server = await cluster.server(KEEP)
  const contents = []
  for (const room of ['notes/a', 'plan', 'plans']) {
    const author = await cluster.join(server, room, { doc: new Y.Doc({ gc: false }) })
    const snapshot = writeAndRevise(author.doc)
    await until(async () => (await cluster.stored(room)).getMap('map').toJSON().title === 'new', { interval: 20 })
    await untilFolded(cluster, room)
    const newcomer = await cluster.join(await cluster.server(KEEP), room, { doc: new Y.Doc({ gc: false }) })
    contents.push(contentAt(snapshot, Y.encodeStateAsUpdate(newcomer.doc)))
  }
  expect(contents).toEqual([DRAFT, DRAFT, { text: ' draft', map: {} }])
})

test('they outlive an import, a version, its restore, and a backup', async ({ cluster }) => {
  const { snapshot, update } = revised()
  const settings = { KEEP_DELETED: 'other,pl*' }
  await cluster.spawn('worker', settings)
  writeFileSync(join(cluster.folder, 'plan.yjs'), update)
  expect(await cluster.run(['import', 'files', '.'], settings)).toMatchObject({ code: 0 })
  await untilFolded(cluster, 'plan')

  const documents = cluster.documents(KEEP)
  const { id } = await documents.createVersion('plan')
  await documents.edit('plan', (doc) => doc.getText('text').delete(0, 6))
  await documents.restoreVersion('plan', id)
  await untilFolded(cluster, 'plan')
  expect(await documents.getJson('plan')).toMatchObject({ text: ' draft' })

  expect(await cluster.run(['backup', 'out'])).toMatchObject({ code: 0 })
  expect(await cluster.run(['restore', 'out'], EMBEDDED)).toMatchObject({ code: 0 })
  for (const source of [documents, embeddedDocuments(cluster)]) {
    expect(contentAt(snapshot, await source.get('plan'))).toEqual(DRAFT)
    expect(contentAt(snapshot, await source.getVersion('plan', id))).toEqual(DRAFT)
  }
})

test("the library's edit sees deleted content, and keeps what it deletes", async ({ cluster }) => {
  const documents = cluster.documents(KEEP)
  const snapshot = await documents.edit('plan', writeAndRevise)
  expect(contentAt(snapshot, await documents.edit('plan', (doc) => Y.encodeStateAsUpdate(doc)))).toEqual(DRAFT)
})

test('the update callback is sent deleted content', async ({ cluster }) => {
  const uploads = []
  const receiver = createServer(async (request, response) => {
    const form = await new Response(Buffer.concat(await request.toArray()), { headers: request.headers }).formData()
    uploads.push(new Uint8Array(await form.get('ydoc').arrayBuffer()))
    response.end()
  })
  await new Promise((resolve) => receiver.listen(0, '127.0.0.1', resolve))
  cluster.onStop(() => receiver.close())
  cluster.worker({ ...KEEP, updateCallback: `http://127.0.0.1:${receiver.address().port}` })
  const { snapshot, update } = revised()
  await cluster.documents().apply('plan', update)
  expect(contentAt(snapshot, await until(() => uploads[0]), Y.applyUpdateV2)).toEqual(DRAFT)
})

test('a socket that asks for gc=false of another room is logged once', async ({ cluster }) => {
  const { url } = await cluster.server(KEEP)
  for (const path of ['plan?gc=false', 'a?gc=false', 'a?gc=false', 'b?gc=true', 'c?gc=false']) {
    const socket = await dial(`${url}/${path}`)
    cluster.onStop(() => socket.terminate())
  }
  const rooms = () => cluster.lines.filter(({ message }) => message.includes('KEEP_DELETED')).map(({ room }) => room)
  await until(() => rooms().includes('c'))
  expect(rooms()).toEqual(['a', 'c'])
})

test('so is one whose access is judged only at its first message', async ({ cluster }) => {
  const { url } = await cluster.server({ ...KEEP, auth: { publicKey } })
  const socket = await dial(`${url}/a?gc=false&token=${tokenFor('rw')}`)
  cluster.onStop(() => socket.terminate())
  socket.send(wire.step1())
  expect((await cluster.untilLogged(/KEEP_DELETED/)).room).toBe('a')
})

test('a value that is no list of patterns is refused by name', async ({ cluster }) => {
  expect(() => cluster.documents({ keepDeleted: 'plan' })).toThrow('"keepDeleted" must be a list')
  expect((await cluster.run(['worker'], { KEEP_DELETED: '*/notes' })).stderr).toMatch(/KEEP_DELETED.*the start of one/s)
})
