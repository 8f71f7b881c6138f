import { randomBytes } from 'node:crypto'
import { expect } from 'vitest'
import { Checkpoints } from '../../cli/mirror/checkpoint.ts'
import { createAutomaticVersion } from '../../shared/documents/versions/create.ts'
import { listAttachments } from '../../shared/mirror/attachments.ts'
import { watchChanges } from '../changes/support.js'
import { publicKey, sign } from '../support/auth.js'
import { typing } from '../support/documents.js'
import { putRecording } from '../support/moving.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { contentsOf, deploy, mirrorOnce, startMirror } from './support.js'

const pair = (cluster, a, b = a) => Promise.all([deploy(cluster, 'a', a), deploy(cluster, 'b', b)])

test('a standby gets documents, deletions, metadata and versions, as differences', async ({ cluster }) => {
  const [a, b] = await pair(cluster, { versionKeep: 2 }, { storageKeys: ['ab'.repeat(32)] })
  const { documents } = a
  const rooms = ['ä/100%?', 'empty', 'gone', 'only meta', 'revived']
  const [plan] = rooms
  await documents.edit(plan, typing(randomBytes(50_000).toString('hex')), { user: 'ana' })
  await documents.create('empty', {})
  for (const room of ['gone', 'revived']) await documents.create(room, { text: 'first' })
  await documents.delete('gone')
  for (const room of [plan, 'only meta', 'revived']) await documents.setMeta(room, 'title', room)
  const first = await documents.createVersion(plan, { name: 'First' })

  async function check(options) {
    const mirror = await mirrorOnce(cluster, a, b, options)
    expect(await contentsOf(b, rooms)).toEqual(await contentsOf(a, rooms))
    return mirror
  }
  expect((await check()).counts).toMatchObject({ copied: 4, deleted: 1 })
  expect(Object.values(await b.documents.authors(plan))).toEqual(['ana'])
  const reader = await cluster.join(b.server, plan)

  await documents.edit(plan, (doc) => doc.getText('text').delete(0, 99_990), { user: 'ben' })
  const short = (await documents.getJson(plan)).text
  await documents.createVersion(plan)
  await documents.delete('revived')
  await documents.create('revived', { text: 'second' }, { revive: true, user: 'cy' })
  expect((await check()).source.receivedBytes).toBeLessThan(3000)
  await reader.untilText(short)

  for (const text of ['1', '2', '3']) {
    await documents.edit(plan, typing(text))
    await createAutomaticVersion(a.backends, plan)
    if (text !== '3') await check()
  }
  await documents.renameVersion(plan, (await documents.listVersions(plan))[1].id, 'Kept')
  await documents.delete('revived')
  await check()

  await documents.renameVersion(plan, first.id, 'Renamed')
  await documents.deleteMeta('only meta', 'title')
  await check()
  await documents.deleteVersion(plan, first.id)
  await documents.setMeta('only meta', 'title', null)
  await check()

  await documents.deleteMeta('only meta', 'title')
  await documents.edit(plan, typing('!'))
  await a.untilSaved()
  await cluster.redis.call('DEL', ...(await cluster.redis.call('KEYS', 'a:*changes')))
  expect((await check()).counts).toEqual({ copied: 2, deleted: 0, unchanged: 3, ahead: 0 })
  await cluster.untilLogged(/lists again/)
  expect((await check()).counts.unchanged).toBe(0)
  expect((await check({ listAgain: true })).counts.unchanged).toBe(5)
})

test('a document that fails holds up no other, and what a failed attempt stored is announced', async ({ cluster }) => {
  const [a, b] = await pair(cluster, { auth: { publicKey } }, {})
  for (const room of ['t/bad', 't/good', 'u/other']) await a.documents.create(room, { text: room })
  await a.untilSaved()
  const feed = await watchChanges(b.documents)
  b.log.faults.append = (append, room) => (room === 't/bad' ? Promise.reject(new Error('not now')) : append())
  const tokens = [{ exp: 1 }, {}].map((claims) => sign({ sub: 'mirror', yrooms: { 't/*': 'admin' }, ...claims }))
  const mirror = startMirror(cluster, a, b, { readToken: () => (tokens.length > 1 ? tokens.shift() : tokens[0]) })
  await cluster.untilLogged(/could not be copied.*not now/)
  await feed.next('saved t/good')
  expect(mirror.lag).toBeGreaterThan(0)

  delete b.log.faults.append
  await feed.next('saved t/bad')
  await until(() => mirror.lag === 0)
  expect((await b.documents.list()).docs).toEqual([{ name: 't/bad' }, { name: 't/good' }])
  await expect(mirrorOnce(cluster, a, b)).rejects.toThrow(/401.*MIRROR_TOKEN/)
})

test('a mirror of its own deployment, or of a prefix outside its token, is refused', async ({ cluster }) => {
  const [a, b] = await pair(cluster, { auth: { publicKey } }, {})
  await expect(mirrorOnce(cluster, b, b, { once: false })).rejects.toThrow(/source is this deployment itself/)

  const yrooms = { 't/*': 'admin', 't/private/*': 'rw', 'u/one': 'admin' }
  const readToken = () => sign({ sub: 'mirror', yrooms })
  for (const prefix of ['v/', 't/private/', 'u/one/'])
    await expect(mirrorOnce(cluster, a, b, { prefix, readToken })).rejects.toThrow(
      `no room that starts with "${prefix}"`,
    )
  for (const prefix of ['t', 't/a', 'u/one']) await mirrorOnce(cluster, a, b, { prefix, readToken })

  // This source does not go by the claim.
  await b.documents.create('v/plan', { text: 'x' })
  expect((await mirrorOnce(cluster, b, a, { prefix: 'v/', readToken })).counts.copied).toBe(1)
})

test('a document that was deleted only on the standby is pending until the source deletes it too', async ({
  cluster,
}) => {
  const [a, b] = await pair(cluster)
  await b.documents.delete('plan')
  await a.documents.create('plan', { text: 'only at the source' })
  expect((await mirrorOnce(cluster, a, b)).pending).toBe(1)
  await cluster.untilLogged(/cannot be copied.*deleted here and not at the source/)

  const mirror = startMirror(cluster, a, b)
  await a.documents.create('other', { text: 'copied all the same' })
  await until(() => mirror.counts.copied === 1 && mirror.pending === 1)
  expect(mirror.lag).toBeGreaterThan(0)
  await a.documents.delete('plan')
  await until(() => mirror.pending === 0 && mirror.lag === 0)
})

test('recorded removals and checkpoints are read', async ({ cluster }) => {
  const { store, backends } = await deploy(cluster, 'a')
  await putRecording({ store }, 'mirror-1.json')
  expect((await listAttachments(backends, 'room', 1)).map(({ id, state }) => `${id.split('-')[0]} ${state}`)).toEqual([
    'meta removed',
    'pruned removed',
    'version removed',
  ])
  expect(await new Checkpoints(backends, 'https://example.com/api/v1', 'team/').load()).toEqual({
    cursor: '1.AAAAAAAAAAAAAAAA.1700000000000000',
    listing: { cursor: '1.' },
    pending: ['team/plan'],
    completeAt: 1700000000000,
  })
})
