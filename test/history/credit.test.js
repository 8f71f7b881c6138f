import { expect } from 'vitest'
import * as Y from 'yjs'
import { createExtension } from '../../integrations/hocuspocus/index.ts'
import { mergeIn } from '../../shared/documents/merge-in.ts'
import { append } from '../../shared/documents/write.ts'
import { scan } from '../../shared/update/index.ts'
import { apiOf, problemOf } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { docOf, updateWith } from '../support/documents.js'
import { HOCUSPOCUS_SERVERS, startHocuspocus } from '../support/hocuspocus.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { backendsOf, foldNow, keptOf, ON, storyOf } from './kept.js'

const AUTH = { ...ON, auth: { publicKey } }
const as = (user) => ({ token: tokenFor('rw', { sub: user }) })

function storyIn(cluster) {
  const backends = backendsOf(cluster)
  return (...story) => expect.poll(async () => storyOf(await keptOf(backends)), { timeout: 20_000 }).toEqual(story)
}

test('offline edits and HTTP writes are credited, and repeats and borrowed client IDs earn nothing', async ({
  cluster,
}) => {
  const [server, expectStory, backends] = [await cluster.server(AUTH), storyIn(cluster), backendsOf(cluster)]
  await mergeIn(backends, 'room', scan(updateWith('imported ')))
  const [ann, bob] = await Promise.all(['ann', 'bob'].map((user) => cluster.join(server, 'room', as(user))))
  ann.text.delete(0, 2)
  await bob.untilText('ported ')
  await cluster
    .documents(ON)
    .flush('room')
    .then(() => foldNow(backends))
  await bob.goOffline()
  bob.type('offline ')
  await bob.goOnline()
  await ann.untilText('ported offline ')

  const forged = Object.assign(docOf(Y.encodeStateAsUpdate(ann.doc)), { clientID: bob.doc.clientID })
  await bob.goOffline()
  forged.getText('text').insert(0, 'forged ')
  await apiOf(server, as('eve').token).patch('/docs/room', Y.encodeStateAsUpdate(forged))
  // Past the server's own check for repeats, as a race would.
  await append(backends, 'room', { update: scan(Y.encodeStateAsUpdate(forged)), generation: 1, user: 'echo' })
  await expectStory('+imported ', 'ann-im', 'bob+offline ', 'eve+forged ')
})

test('a server writes lost edits again under their users, and what only a client has is unverified', async ({
  cluster,
}) => {
  const [first, expectStory] = [await cluster.server(AUTH), storyIn(cluster)]
  const address = { url: first.url }
  const [ann, bob] = await Promise.all(['ann', 'bob'].map((user) => cluster.join(address, 'room', as(user))))
  // Enough for the server to pack them.
  for (let count = 1; count <= 140; count++) {
    ann.type('a')
    await until(() => bob.text.length === count, { interval: 0 })
  }
  bob.type('bob ')
  await until(() => ann.text.length === 144)
  await cluster.redis.call('FLUSHALL')
  ann.type('more')
  const story = [`ann+${'a'.repeat(140)}`, 'bob+bob ', 'ann+more']
  await expectStory(...story)

  await cluster.documents(ON).flush('room')
  bob.type(' lost')
  await until(() => ann.text.length === 153)
  await Promise.all([ann.goOffline(), bob.goOffline()])
  await first.close()
  await cluster.redis.call('FLUSHALL')
  address.url = (await cluster.server(AUTH)).url
  await ann.goOnline()
  await expectStory(...story, 'ann?+ lost')
})

test('without auth the name that a client gives is unverified, and with auth it counts for nothing', async ({
  cluster,
}) => {
  const [open, closed] = [await cluster.server(ON), await cluster.server(AUTH)]
  const expectStory = storyIn(cluster)
  const zoe = await cluster.join(open, 'room', { params: { user: 'Zoë <b>' } })
  zoe.type('one ')
  await expectStory('Zoë <b>?+one ')
  const adding = (text) => ({ edits: [{ append: text, format: 'text' }] })
  await apiOf(open).patch('/docs/room/content/text?user=max', adding('two '))
  const ann = await cluster.join(closed, 'room', { params: { user: 'max', token: as('ann').token } })
  ann.type('three')
  await zoe.untilText(ann.text.toString())
  await ann.goOffline()
  const { changes } = await apiOf(open).json('/docs/room/history')
  expect(changes.map(({ user, unverified }) => [user, unverified])).toEqual([
    ['ann', undefined],
    ['max', true],
    ['Zoë <b>', true],
  ])
  expect((await apiOf(open).json('/docs/room/presence')).users).not.toContain('Zoë <b>')
  expect(problemOf(await apiOf(open).patch('/docs/room/content/text?user=%00', adding('no')))).toBe('400 invalid-name')
})

test('with history off, every log entry has the first version', async ({ cluster }) => {
  const server = await cluster.server()
  const client = await cluster.join(server, 'room', { params: { user: 'zoe' } })
  client.type('one')
  await until(async () => (await server.log.read('room')).entries.length === 1)
  await cluster.redis.call('FLUSHALL')
  client.type('two')
  await until(() => server.log.count('append') >= 3)
  const appended = server.log.calls.filter(([name]) => name === 'append').map(([, , payload]) => Buffer.from(payload))
  expect(appended.filter((payload) => payload[3] !== 1 || payload.includes('zoe'))).toEqual([])
})

test.for(Object.keys(HOCUSPOCUS_SERVERS))(
  '%s credits the user that onAuthenticate gives',
  async (version, { cluster }) => {
    const extension = createExtension({
      ...ON,
      log: cluster.openLog(),
      store: cluster.openStore(),
      logger: cluster.logger,
    })
    const onAuthenticate = async ({ token }) => ({ user: { id: token } })
    const server = await startHocuspocus(cluster, version, { extensions: [extension], onAuthenticate })
    const client = await cluster.join(server, 'room', { provider: version.replace('server ', ''), token: 'ann' })
    client.type('hello')
    await storyIn(cluster)('ann+hello')
  },
)

test('whoever reconnects after a write has removed a block is not credited with what was in it', async ({
  cluster,
}) => {
  const [server, documents] = [await cluster.server(ON), cluster.documents(ON)]
  const put = (user, markdown) =>
    documents.putContent('room', 'default', markdown, { editor: 'tiptap', format: 'markdown', user })
  await put('ann', 'Stays\n\n- Goes\n\n## Goes too\n\nStays too')
  await put('bob', 'Stays\n\nStays too')
  const bystander = await cluster.join(server, 'room')
  await documents.apply('room', Y.encodeStateAsUpdate(bystander.doc), { user: 'cy' })
  expect((await documents.history('room')).changes.map(({ user }) => user)).toEqual(['bob', 'ann'])
})
