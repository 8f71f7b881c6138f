import { expect } from 'vitest'
import { listAll } from '../../shared/store/store.ts'
import { apiOf, problemOf } from '../support/api.js'
import { typing } from '../support/documents.js'
import { test } from '../support/test.js'

test('a version is renamed and deleted', async ({ cluster }) => {
  const [api, documents] = [apiOf(await cluster.server()), cluster.documents()]
  await documents.create('room', { text: 'Plan' }, { user: 'ada' })
  const [first, second] = [await documents.createVersion('room'), await documents.createVersion('room')]
  const path = `/docs/room/versions/${first.id}`
  expect((await api.patch(path, { name: 'Draft' })).body).toEqual({ ...first, name: 'Draft' })
  await cluster.run(['docs', 'rename-version', 'room', second.id, 'Final'])
  expect((await documents.listVersions('room')).map(({ name }) => name)).toEqual(['Final', 'Draft'])
  expect(await api.json(path)).toEqual({ text: 'Plan' })
  for (const body of [{}, { name: 1 }, { name: '' }])
    expect(problemOf(await api.patch(path, body))).toBe('400 invalid-request')

  expect((await api.delete(path)).status).toBe(204)
  for (const answer of [await api.get(path), await api.delete(path), await api.patch(path, { name: 'Late' })])
    expect(problemOf(answer)).toBe('404 not-found')
  expect((await cluster.run(['docs', 'delete-version', 'room', second.id])).code).toBe(0)
  expect(await listAll(cluster.store, 'versions/')).toEqual([])
})

test('an automatic version that is given a name is no longer pruned', async ({ cluster }) => {
  const documents = cluster.documents({ versionKeep: 1 })
  await documents.create('room', { text: 'Plan' })
  const { id } = await documents.createVersion('room', { name: 'Start' })
  async function typeAndRestore(text) {
    await documents.edit('room', typing(text))
    await documents.restoreVersion('room', id)
    return (await documents.listVersions('room'))[0]
  }
  const kept = await typeAndRestore(' A')
  expect(await documents.renameVersion('room', kept.id, 'Plan A')).toEqual({
    ...kept,
    name: 'Plan A',
    automatic: false,
  })
  for (const text of [' B', ' C']) await typeAndRestore(text)
  expect((await documents.listVersions('room')).map(({ name }) => name)).toEqual([
    'Before a restore',
    'Plan A',
    'Start',
  ])
  expect(await documents.getVersionJson('room', kept.id)).toEqual({ text: 'Plan A' })
})

test('a rename that a deletion overtakes leaves no version without content', async ({ cluster }) => {
  const store = cluster.openStore()
  const [slow, documents] = [cluster.documents({ store }), cluster.documents()]
  await documents.create('room', { text: 'Plan' })
  const { id } = await documents.createVersion('room')
  store.faults.put = (put, ...args) => documents.deleteVersion('room', id).then(() => put(...args))
  await expect(slow.renameVersion('room', id, 'Late')).rejects.toMatchObject({ code: 'not-found' })
  expect(await documents.listVersions('room')).toEqual([])
})
