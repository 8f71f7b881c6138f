import { expect } from 'vitest'
import { ByteWriter } from '../../shared/bytes/writer.ts'
import { NewsType } from '../../shared/live/news.ts'
import { encodePresence } from '../../shared/live/presence-entries.ts'
import { apiOf } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const as = (sub, options) => ({ token: tokenFor('rw', { sub }), ...options })
const poll = (read) => expect.poll(read, { timeout: 20_000 })

test('everyone who is connected is named, on any server, with or without a cursor', async ({ cluster }) => {
  const [one, other, idle] = await cluster.servers(3, { auth: { publicKey } })
  const ada = await cluster.join(one, 'room', as('ada'))
  const silent = await cluster.join(other, 'room', as('grace', { provider: 'Hocuspocus 4' }))
  const secondTab = await cluster.join(other, 'room', as('ada'))
  await cluster.join(one, 'elsewhere', as('linus'))
  for (const client of [silent, secondTab]) client.awareness.setLocalState(null)
  ada.awareness.setLocalState({ user: 'grace' })

  const clients = [{ clientId: ada.doc.clientID, state: { user: 'grace' }, user: 'ada' }]
  for (const server of [one, idle]) {
    const api = apiOf(server, tokenFor('read-only'))
    await poll(() => api.json('/docs/room/presence')).toEqual({ clients, users: ['ada', 'grace'] })
  }
  await poll(() => cluster.documents().presence('room')).toEqual(clients)
  await poll(async () => (await cluster.run(['docs', 'presence', 'room'])).stdout).toBe('ada\ngrace\n')
  silent.destroy()
  await poll(() => cluster.documents().users('room')).toEqual(['ada'])
})

test("a state that is sent under another's client ID has its sender's user", async ({ cluster }) => {
  const [one, other] = await cluster.servers(2, { auth: { publicKey } })
  const [ada, eve] = [await cluster.join(one, 'room', as('ada')), await cluster.join(other, 'room', as('eve'))]
  ada.awareness.setLocalState({ name: 'Ada' })
  await until(() => eve.others.includes('Ada'))
  const entries = encodePresence([{ client: ada.doc.clientID, clock: 1000, state: '{"name":"Forged"}' }])
  eve.socket.send(new ByteWriter().uint(1).uint(entries.length).range(entries).toBytes())
  const documents = cluster.documents()
  await poll(async () => (await documents.presence('room')).filter(({ state }) => state.name === 'Forged')).toEqual([
    { clientId: ada.doc.clientID, state: { name: 'Forged' }, user: 'eve' },
  ])
})

test('the clients of a server that answers a roll call as a plain hello are listed without a user', async ({
  cluster,
}) => {
  const log = cluster.openLog()
  const entries = encodePresence([{ client: 7, clock: 1, state: '{}' }])
  const answer = new ByteWriter().byte(NewsType.presence).string('released').range(entries).toBytes()
  const subscription = log.subscribe(
    'room',
    ({ message }) => message?.[0] === NewsType.hello && log.broadcast('room', answer),
  )
  await subscription.confirm()
  await poll(() => cluster.documents().presence('room')).toEqual([{ clientId: 7, state: {}, user: null }])
  subscription.close()
})
