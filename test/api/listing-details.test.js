import { expect } from 'vitest'
import { apiOf, problemOf } from '../support/api.js'
import { documentWithImage, typing } from '../support/documents.js'
import { test } from '../support/test.js'

test('a listing gives sizes, times and state vectors, before and after a save and a fold', async ({ cluster }) => {
  const [api, documents] = [apiOf(await cluster.server()), cluster.documents()]
  const start = Date.now()
  await documents.create('created', { text: 'Plan' })
  for (const text of ['typed', ' twice']) await documents.edit('typed', typing(text))
  const end = Date.now()

  async function check() {
    const { docs } = await api.json('/docs?include=stats,state-vector')
    expect(docs.map(({ name }) => name)).toEqual(['created', 'typed'])
    for (const { name, bytes, updatedAt, stateVector } of docs) {
      expect(bytes).toBe((await api.json(`/docs/${name}/stats`)).bytes)
      expect(stateVector).toBe(Buffer.from(await documents.stateVector(name)).toString('base64url'))
      expect(Date.parse(updatedAt)).toBeGreaterThanOrEqual(start)
      // What replaces a segment is a millisecond later than it.
      expect(Date.parse(updatedAt)).toBeLessThanOrEqual(end + 5)
    }
    expect((await api.json('/docs?include=stats&include=state-vector')).docs).toEqual(docs)
    expect((await documents.list({ include: ['stats', 'state-vector'] })).docs).toEqual(docs)
    return docs
  }
  await check()
  cluster.worker()
  await cluster.untilDrained()
  expect(await cluster.kinds('typed')).toEqual(['base'])
  const [, { bytes, updatedAt }] = await check()
  expect((await cluster.run(['docs', 'list', 't', '--include', 'stats'])).stdout).toBe(
    `typed\t${bytes}\t${updatedAt}\n`,
  )
  expect((await api.json('/docs')).docs).toEqual([{ name: 'created' }, { name: 'typed' }])
  expect(problemOf(await api.get('/docs?include=colour'))).toBe('400 invalid-request')
})

test('the size of a large document is listed without loading it', async ({ cluster }) => {
  const server = await cluster.server()
  await cluster.seed('large', documentWithImage(1e6))
  server.store.faults.get = () => Promise.reject(new Error('it was loaded'))
  const [{ bytes }] = (await apiOf(server).json('/docs?include=stats')).docs
  expect(Math.abs(bytes - (await cluster.documents().get('large')).length)).toBeLessThan(16)
})

test('a document that cannot be read is named with its problem, and the others are listed', async ({ cluster }) => {
  await cluster.documents({ storageKeys: ['ab'.repeat(32)] }).create('locked', { text: 'Plan' })
  await cluster.documents().create('open', { text: 'Plan' })
  expect((await cluster.documents().list({ include: ['stats'] })).docs).toEqual([
    { name: 'locked', problem: 'unreadable-data' },
    { name: 'open', bytes: expect.any(Number), updatedAt: expect.any(String) },
  ])
})

test('the keys of metadata are listed', async ({ cluster }) => {
  const [api, documents] = [apiOf(await cluster.server()), cluster.documents()]
  expect(await api.json('/docs/room/meta')).toEqual({ keys: [] })
  for (const key of ['title', '__proto__', 'gone', 'a/b']) await documents.setMeta('room', key, [key])
  await documents.deleteMeta('room', 'gone')
  expect(await api.json('/docs/room/meta')).toEqual({ keys: ['__proto__', 'a/b', 'title'] })
  expect((await cluster.run(['docs', 'meta', 'room'])).stdout).toBe('__proto__\na/b\ntitle\n')
  expect(JSON.parse((await cluster.run(['docs', 'meta', 'room', 'title'])).stdout)).toEqual(['title'])
  await documents.delete('room')
  expect(problemOf(await api.get('/docs/room/meta'))).toBe('404 deleted')
  expect(await documents.listMeta('room')).toEqual([])
})
