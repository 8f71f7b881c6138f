import { describe, expect } from 'vitest'
import * as Y from 'yjs'
import { apiOf, SETUPS } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { docOf, largeDocument, typing } from '../support/documents.js'
import { contentOf, editAtRandom } from '../support/histories.js'
import { seeded } from '../support/random.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const untilFolded = (cluster, room) => until(async () => String(await cluster.kinds(room)) === 'base', { interval: 20 })

describe.each(SETUPS)('%s', (_, test) => {
  test('a version outlives a fold; restoring it is seen live, and can be undone', async ({ cluster }) => {
    const [one, other] = await cluster.servers(2, { auth: { publicKey } })
    const api = apiOf(one, tokenFor('admin'))
    const [ada, bo] = await Promise.all(
      ['ada', 'bo'].map((sub) => cluster.join(other, 'room', { token: tokenFor('rw', { sub }) })),
    )
    ada.type('a secret')
    await bo.untilText('a secret')
    const { body: draft } = await api.post('/docs/room/versions', { name: 'Draft' })
    expect(draft).toMatchObject({ name: 'Draft', authors: ['ada'], automatic: false })

    bo.text.delete(2, 6)
    bo.type('plan')
    cluster.worker()
    await cluster.untilStored('a plan')
    await untilFolded(cluster)
    expect(Buffer.from((await api.get('/docs/room')).body).includes('secret')).toBe(false)
    expect(await api.json(`/docs/room/versions/${draft.id}`)).toEqual({ text: 'a secret' })

    await api.post(`/docs/room/versions/${draft.id}/restore`)
    await ada.untilText('a secret')
    const { versions } = await api.json('/docs/room/versions')
    expect(versions).toMatchObject([{ name: 'Before a restore', authors: ['bo'] }, draft])
    await api.post(`/docs/room/versions/${versions[0].id}/restore`)
    await ada.untilText('a plan')
  })

  test('automatic versions are kept to VERSION_KEEP, and named ones stay', async ({ cluster }) => {
    cluster.worker({ versionInterval: 20, versionKeep: 2 })
    const documents = cluster.documents()
    const texts = async () => {
      const versions = await documents.listVersions('room')
      return Promise.all(versions.map(async ({ id }) => (await documents.getVersionJson('room', id))?.text))
    }
    for (const text of ['a', 'ab', 'abc', 'abcd']) {
      await documents.edit('room', typing(text.at(-1)), { user: text })
      await until(async () => (await texts())[0] === text, { interval: 20 })
      if (text === 'a') await documents.createVersion('room', { name: 'First' })
    }
    await expect.poll(texts, { timeout: 20_000 }).toEqual(['abcd', 'abc', 'a'])
    expect(await documents.listVersions('room')).toMatchObject([
      { name: null, automatic: true, authors: ['abcd'] },
      { name: null, automatic: true, authors: ['abc'] },
      { name: 'First', automatic: false },
    ])
  })
})

test('a large document is read as JSON, versioned and restored', async ({ cluster }) => {
  const documents = cluster.documents()
  await documents.create('room', largeDocument(1_500_000))
  const content = docOf(await documents.get('room'))
  const texts = Object.fromEntries([...content.share.keys()].map((name) => [name, content.getText(name).toString()]))
  const { id } = await documents.createVersion('room')
  await documents.edit('room', (doc) => doc.getText('part 0').delete(0, 1000))
  await documents.restoreVersion('room', id)
  expect(await documents.getJson('room')).toEqual(texts)
})

test('random rich documents are restored to random earlier versions, across folds', async ({ cluster }) => {
  cluster.worker()
  const documents = cluster.documents()

  async function play(seed) {
    const [room, random] = [`seed ${seed}`, seeded(seed)]
    const editors = [1, 300, 2 ** 32 - 1].map((clientID) => Object.assign(new Y.Doc(), { clientID }))
    const catchUp = async (doc) => Y.applyUpdate(doc, await documents.get(room, { since: Y.encodeStateVector(doc) }))
    const send = (doc) => documents.apply(room, Y.encodeStateAsUpdate(doc))
    const read = async () => contentOf(docOf(await documents.get(room)))
    const versions = []
    await documents.create(room, { text: 'start' })
    for (let round = 0; round < 6; round++) {
      for (const doc of editors) for (let left = random.below(8); left > 0; left--) editAtRandom(doc, random)
      for (const doc of editors) await send(doc)
      versions.push({ ...(await documents.createVersion(room)), content: await read() })
      if (random.chance(0.5)) await untilFolded(cluster, room)
      if (random.chance(0.3)) {
        for (const doc of editors) await catchUp(doc)
        continue
      }

      const { id, content } = random.pick(versions)
      const watcher = docOf(await documents.get(room))
      contentOf(watcher)
      await documents.restoreVersion(room, id)
      expect(await read(), `${room}, round ${round}`).toEqual(content)
      for (const doc of [watcher, ...editors]) await catchUp(doc)
      expect(contentOf(watcher), `${room}, round ${round}, live`).toEqual(content)
    }
  }
  await Promise.all(Array.from({ length: 10 }, (_, seed) => play(seed)))
})
