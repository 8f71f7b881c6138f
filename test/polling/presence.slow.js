import { expect } from 'vitest'
import { apiOf, embeddedTest } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { testWith } from '../support/test.js'
import { until } from '../support/until.js'
import { inTurn, untilMoreRequests, untilSaved, watchRemovals } from './support.js'

const test = testWith({ provider: 'HTTP' })
const SOCKET = { provider: 'y-websocket 3' }

test('cursors stay while polls, tokens and servers change, and go when their owner does', async ({ cluster }) => {
  const servers = await cluster.servers(3, { auth: { publicKey } })
  const tokens = [tokenFor('rw', { sub: 'ada', exp: Date.now() + 1200 }), tokenFor('rw', { sub: 'ada' })]
  const ada = await cluster.join(inTurn(servers), 'room', { token: () => tokens.shift(), pollTime: 100 })
  const bob = await cluster.join(inTurn(servers), 'room', { token: tokenFor('rw', { sub: 'bob' }) })
  const eve = await cluster.join(servers[0], 'room', { token: tokenFor('read-only', { sub: 'eve' }), ...SOCKET })
  const [seenByBob, seenByEve] = [bob, eve].map(watchRemovals)
  eve.awareness.setLocalState({ name: 'Eve' })
  for (let move = 0; move < 7; move++) {
    ada.awareness.setLocalState({ name: `Ada ${move}` })
    await until(() => String(bob.others) === `Ada ${move},Eve` && String(eve.others) === `Ada ${move}`)
  }
  await until(() => tokens.length === 0)
  // Longer than the session of the first token keeps its presence.
  await untilMoreRequests(ada, 25)
  const api = apiOf(servers[1], tokenFor('admin'))
  const { clients, users } = await api.json('/docs/room/presence')
  expect(users).toEqual(['ada', 'bob', 'eve'])
  expect(clients).toContainEqual({ clientId: ada.doc.clientID, state: { name: 'Ada 6' }, user: 'ada' })
  expect([seenByBob, seenByEve, ada.syncs.length, ada.others]).toEqual([[], [], 1, ['Eve']])

  ada.destroy()
  await until(() => eve.others.length === 0 && String(bob.others) === 'Eve', { timeout: 1500 })
  await until(async () => String((await api.json('/docs/room/presence')).users) === 'bob,eve')
})

embeddedTest('much presence comes in parts, and edits are credited to the name in the query', async ({ cluster }) => {
  const server = await cluster.server({ historyKeep: 'forever' })
  const names = [...'abcdef']
  for (const name of names) (await cluster.join(server)).awareness.setLocalState({ name, photo: 'x'.repeat(60_000) })
  const api = apiOf(server)
  await until(
    async () => (await api.json('/docs/room/presence')).clients.filter(({ state }) => state.name).length === 6,
  )
  const ada = await cluster.join(server, 'room', { provider: 'HTTP', params: { user: 'Ada Ö' } })
  const counts = []
  ada.awareness.on('change', () => counts.push(ada.others.length))
  await until(() => String(ada.others) === String(names))
  expect(counts).toEqual([4, 6])
  ada.type('mine')
  await untilSaved(ada)
  expect((await api.json('/docs/room/history')).changes).toMatchObject([{ user: 'Ada Ö', inserted: 4 }])
})
