import { describe, expect } from 'vitest'
import { openBackends } from '../../shared/backends.ts'
import { reencryptDocument } from '../../shared/documents/reencrypt.ts'
import { explain } from '../../shared/errors.ts'
import { newStorageKey } from '../../shared/segments/keyring.ts'
import { updateWith } from '../support/documents.js'
import { allKeys, whileTyping } from '../support/moving.js'
import { test } from '../support/test.js'
import { gate, until } from '../support/until.js'

const [OLD, NEW] = [newStorageKey(), newStorageKey()]

/** Something in every part of the store, each too small to be compressed. */
async function fill(cluster, storageKeys) {
  const documents = cluster.documents({ storageKeys })
  await documents.create('started', { text: 'secret start' }, { user: 'secret user' })
  await documents.apply('room', updateWith('secret text'))
  await documents.createVersion('room', { name: 'secret name' })
  await documents.setMeta('room', 'secret key', 'secret value')
  await documents.setMeta('only-meta', 'key', 'secret value')
  await cluster.openLog().append('only-rubbish', Buffer.from('secret rubbish'))
  const worker = cluster.worker({ storageKeys })
  await cluster.untilDrained()
  await worker.close()
  await documents.create('unfolded', { text: 'secret start' })
}

async function areasInPlain({ store }) {
  const areas = new Set()
  for (const key of await allKeys(store))
    if (Buffer.from(await store.get(key)).includes('secret')) areas.add(key.split('/')[0])
  return [...areas]
}

async function expectAllOpens(documents) {
  const [{ id, name }] = await documents.listVersions('room')
  expect([name, await documents.getVersionJson('room', id)]).toEqual(['secret name', { text: 'secret text' }])
  for (const room of ['started', 'unfolded']) expect(await documents.getJson(room)).toEqual({ text: 'secret start' })
  expect(Object.values(await documents.authors('started'))).toEqual(['secret user'])
  expect(await documents.getMeta('room', 'secret key')).toBe('secret value')
  expect(await documents.getMeta('only-meta', 'key')).toBe('secret value')
  expect(await documents.create('unfolded', { text: 'Twice' })).toBe(false)
}

test('what was stored before there was a key opens, and reencrypt hides it', async ({ cluster }) => {
  await fill(cluster, [])
  expect(await areasInPlain(cluster)).toEqual(['documents', 'meta', 'set-aside', 'versions'])
  await expectAllOpens(cluster.documents({ storageKeys: [NEW] }))

  const run = () => cluster.run(['reencrypt'], { STORAGE_KEYS: NEW })
  expect(await run()).toMatchObject({ code: 0, stdout: 'Re-encryption: 5 rewritten\n' })
  expect(await areasInPlain(cluster)).toEqual([])
  await expectAllOpens(cluster.documents({ storageKeys: [NEW] }))
  expect(await run()).toMatchObject({ code: 0, stdout: 'Re-encryption: 5 unchanged\n' })
})

test('nothing is stored in plain, and a key is rotated while people type', async ({ cluster }) => {
  await fill(cluster, [OLD])
  expect(await areasInPlain(cluster)).toEqual([])
  const storageKeys = [NEW, OLD]
  const server = await cluster.server({ storageKeys })
  const [writer, reader] = [await cluster.join(server), await cluster.join(server)]
  const worker = cluster.worker({ storageKeys })
  const { code } = await whileTyping(writer, () => cluster.run(['reencrypt'], { STORAGE_KEYS: storageKeys.join() }))
  expect(code).toBe(0)
  await reader.untilText(writer.text.toString())
  await cluster.untilDrained()
  await worker.close()

  const documents = cluster.documents({ storageKeys: [NEW] })
  expect(await documents.getJson('room')).toEqual({ text: writer.text.toString() })
  await expectAllOpens(documents)
})

describe.each([
  ['wrong', [NEW], /encrypted with the key \w+, and STORAGE_KEYS has only/],
  ['missing', [], /encrypted with the key \w+, and STORAGE_KEYS is not set/],
])('with the key %s', (_, storageKeys, cause) => {
  test('clients, HTTP and the command line get an error, and nothing is lost', async ({ cluster }) => {
    const owner = cluster.documents({ storageKeys: [OLD] })
    await owner.create('room', { text: 'secret' })
    const keys = await allKeys(cluster.store)
    const server = await cluster.server({ storageKeys })
    cluster.worker({ storageKeys })

    const clients = ['y-websocket 3', 'Hocuspocus 4'].map((provider) => cluster.client(server, 'room', { provider }))
    for (const client of clients) {
      await until(() => client.closes.length > 0)
      expect([client.syncs, client.closes[0]]).toEqual([
        [],
        { code: 1013, reason: expect.stringMatching(/cannot be read/) },
      ])
    }
    await cluster.untilLogged(cause)
    const response = await fetch(`${server.http}/api/v1/docs/room`)
    expect([response.status, (await response.json()).code]).toEqual([503, 'unreadable-data'])

    const settings = { STORAGE_KEYS: storageKeys.join() }
    const stderr = expect.stringMatching(cause)
    const runs = [cluster.run(['docs', 'get', 'room'], settings), cluster.run(['backup', 'out'], settings)]
    expect(await Promise.all(runs)).toMatchObject([
      { code: 1, stdout: '', stderr },
      { code: 2, stderr },
    ])
    expect([await allKeys(cluster.store), await owner.getJson('room')]).toEqual([keys, { text: 'secret' }])
  })
})

test('a blob that was moved to another key is refused', async ({ cluster }) => {
  const documents = cluster.documents({ storageKeys: [NEW] })
  await documents.apply('theirs', updateWith('secret'))
  await documents.flush('theirs')
  const [key] = await allKeys(cluster.store)
  await cluster.store.put(key.replace('theirs', 'mine'), await cluster.store.get(key))
  const error = await documents.get('mine').catch((error) => error)
  expect([error.code, explain(error)]).toEqual(['unreadable-data', expect.stringContaining('moved to another key')])
})

describe('a value that is being copied', () => {
  /** Starts a re-encryption that waits before its first call of `method`. */
  async function held(cluster, method) {
    const documents = cluster.documents({ storageKeys: [NEW] })
    await cluster.documents().setMeta('room', 'key', 'old')
    const [store, reached, release] = [cluster.openStore(), gate(), gate()]
    store.faults[method] = (real) => (reached.open(), release.opened.then(() => real()))
    const running = reencryptDocument(openBackends({ log: cluster.openLog(), store, storageKeys: [NEW] }, 0), 'room')
    await reached.opened
    return { documents, finish: () => (release.open(), running) }
  }

  for (const method of ['put', 'delete']) {
    test.for([
      ['changed', (documents) => documents.setMeta('room', 'key', 'new'), 'new', 1],
      ['deleted', (documents) => documents.deleteMeta('room', 'key'), undefined, 0],
      ['deleted with its document', (documents) => documents.delete('room'), undefined, 0],
    ])(`and is %s before the ${method} stays so`, async ([, change, value, keys], { cluster }) => {
      const { documents, finish } = await held(cluster, method)
      await change(documents)
      await finish()
      expect([await documents.getMeta('room', 'key'), (await allKeys(cluster.store, 'meta/')).length]).toEqual([
        value,
        keys,
      ])
    })

    test(`survives a second re-encryption before the ${method}`, async ({ cluster }) => {
      const { documents, finish } = await held(cluster, method)
      await reencryptDocument(
        openBackends({ log: cluster.openLog(), store: cluster.store, storageKeys: [NEW] }, 0),
        'room',
      )
      await finish()
      expect([await documents.getMeta('room', 'key'), (await allKeys(cluster.store, 'meta/')).length]).toEqual([
        'old',
        1,
      ])
    })
  }
})

test('check names a storage key that is missing', async ({ cluster }) => {
  await cluster.documents({ storageKeys: [NEW] }).create('room', { text: 'secret' })
  expect(await cluster.run(['check'], { STORAGE_KEYS: NEW })).toMatchObject({ code: 0 })
  expect(await cluster.run(['check'])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/FAILED.*STORAGE_KEYS is not set/),
  })
})
