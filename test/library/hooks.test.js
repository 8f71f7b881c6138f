import { expect } from 'vitest'
import { YrelayError } from '../../index.ts'
import { apiOf, problemOf } from '../support/api.js'
import { textOf, updateWith } from '../support/documents.js'
import { shareSocket, untilEvent } from '../support/hocuspocus.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { dial, wire } from '../support/wire.js'

// onSave is tested with the notifications.

test('authorize sees the request, so that a cookie is enough, but not from another site’s page', async ({
  cluster,
}) => {
  const server = await cluster.server({
    authorize({ room, request }) {
      const [, user] = /session=(\w+)/.exec(request.headers.cookie ?? '') ?? []
      return user && room.startsWith(`${user}/`) && { user, access: 'admin' }
    },
  })
  const [api, headers] = [apiOf(server), { cookie: 'session=ada' }]
  await cluster.documents().create('bo/notes', {})
  const socket = await dial(`${server.url}/ada/notes`, { headers })
  socket.send(wire.update(updateWith('mine')))
  await until(async () => (await api.get('/docs/ada%2Fnotes', headers)).status === 200)
  expect(Object.values((await api.get('/docs/ada%2Fnotes/authors', headers)).body)).toEqual(['ada'])
  expect((await api.get('/docs?prefix=ada/', headers)).body.docs).toEqual([{ name: 'ada/notes' }])

  for (const path of ['/docs', '/docs/bo%2Fnotes'])
    expect(problemOf(await api.get(path, headers))).toBe('403 forbidden')
  expect(problemOf(await api.get('/docs/ada%2Fnotes'))).toBe('403 forbidden')
  expect((await dial(`${server.url}/ada/notes`, { headers, origin: 'https://other.example' })).status).toBe(403)
})

test('beforeUpdate refuses updates from sockets and over HTTP', async ({ cluster }) => {
  const server = await cluster.server({ beforeUpdate: ({ update }) => !Buffer.from(update).includes('spam') })
  const [author, witness] = await Promise.all([cluster.join(server), cluster.join(server)])
  author.type('fine')
  await witness.untilText('fine')
  author.type(' spam')
  await until(() => author.closes[0]?.code === 4403)
  const api = apiOf(server)
  expect(problemOf(await api.patch('/docs/room', updateWith('spam')))).toBe('403 forbidden')
  expect(problemOf(await api.put('/docs/other', { text: 'spam' }))).toBe('403 forbidden')
  expect(textOf((await api.get('/docs/room')).body)).toBe('fine')
  expect((await api.json('/docs')).docs).toEqual([{ name: 'room' }])
})

test.for([
  ['authorize', { user: 'ada', access: 'rw' }],
  ['initialContent', undefined],
  ['beforeUpdate', true],
])('when %s throws, that one operation fails and its client tries again', async ([hook, answer], { cluster }) => {
  let isBroken = true
  const server = await cluster.server({
    async [hook]({ room }) {
      if (isBroken && room === 'room') throw new Error('a private cause')
      return answer
    },
  })
  const client = cluster.client(server)
  client.type('kept')
  await until(() => client.closes.some(({ code }) => code === 1013))
  expect(client.closes.find(({ code }) => code === 1013).reason).toBe(`The ${hook} hook failed`)
  await cluster.untilLogged(/a private cause/)
  expect((await apiOf(server).put('/docs/other', {})).status).toBe(201)
  expect(await cluster.documents().get('room')).toBe(undefined)

  isBroken = false
  await (await cluster.join(server)).untilText('kept')
})

test('a hook gives its own reason with a YrelayError, and invalid starting content is its fault', async ({
  cluster,
}) => {
  const server = await cluster.server({
    initialContent: () => ({ count: 1 }),
    beforeUpdate() {
      throw new YrelayError('too-large', 'Over your quota')
    },
  })
  const { body } = await apiOf(server).patch('/docs/room', updateWith('x'))
  expect(body).toMatchObject({ status: 413, code: 'too-large', detail: 'Over your quota' })
  const client = cluster.client(server)
  await until(() => client.closes[0])
  expect([client.closes[0].code, client.syncs]).toEqual([1013, []])
})

test('when onStateless throws, the next message is still answered', async ({ cluster }) => {
  const server = await cluster.server({ onStateless: ({ payload, reply }) => reply(JSON.parse(payload).say) })
  const provider = await shareSocket(cluster, server, 'Hocuspocus 4').join('room')
  provider.sendStateless('not JSON')
  provider.sendStateless('{"say":"hello"}')
  await untilEvent(provider, 'stateless hello')
  expect(provider.events).not.toContain('close')
})
