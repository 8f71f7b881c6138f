import { describe, expect } from 'vitest'
import { apiOf, SETUPS } from '../support/api.js'
import { SOCKET_PROVIDERS } from '../support/clients.js'
import { test, testWith } from '../support/test.js'
import { gate, until } from '../support/until.js'

const providers = Object.keys(SOCKET_PROVIDERS)
const ten = (make) => Promise.all(Array.from({ length: 10 }, (_, index) => make(index)))

/** Replaces both servers, and checks that those who come back and a newcomer hold one copy. */
async function expectOneCopyAfterRestart(cluster, servers, clients, options, text) {
  expect(clients.map(({ syncs }) => syncs[0])).toEqual(clients.map(() => text))
  cluster.worker()
  for (const server of servers) {
    const { close } = server
    Object.assign(server, await cluster.server(options))
    await close()
  }
  await until(() => clients.every((client) => client.syncs.length > 1 && client.isSynced))
  clients[0].type('!')
  for (const client of clients) await client.untilText(`${text}!`)
  await cluster.untilStored(`${text}!`)
  expect(await cluster.newcomerReads()).toBe(`${text}!`)
}

describe.each([...SETUPS, ['Redis and S3', testWith({ store: 'S3' })]])('%s', (_, test) => {
  test('of ten PUTs on two servers one creates the document', async ({ cluster }) => {
    const servers = await cluster.servers(2)
    const statuses = []
    const clients = await ten(async (index) => {
      statuses[index] = (await apiOf(servers[index % 2]).put('/docs/room', { text: `start ${index}` })).status
      return cluster.join(servers[(index + 1) % 2], 'room', { provider: providers[index % providers.length] })
    })
    expect(statuses.toSorted()).toEqual([201, ...Array(9).fill(409)])
    await expectOneCopyAfterRestart(cluster, servers, clients, {}, `start ${statuses.indexOf(201)}`)
  })

  test('ten clients on two servers get one copy of what the initialContent hook gives', async ({ cluster }) => {
    const options = { initialContent: ({ room }) => ({ text: `start of ${room}` }) }
    const servers = await cluster.servers(2, options)
    const clients = await ten((index) =>
      cluster.join(servers[index % 2], 'room', { provider: providers[index % providers.length] }),
    )
    await expectOneCopyAfterRestart(cluster, servers, clients, options, 'start of room')
  })

  test('a document that was written to gets no starting content, even if it is empty again', async ({ cluster }) => {
    const documents = cluster.documents()
    await documents.edit('room', (doc) => doc.getText('text').insert(0, 'x'))
    await documents.edit('room', (doc) => doc.getText('text').delete(0, 1))
    const server = await cluster.server({ initialContent: () => ({ text: 'start' }) })
    expect((await cluster.join(server)).syncs).toEqual([''])
    expect((await apiOf(server).put('/docs/room', { text: 'start' })).status).toBe(409)
  })
})

test('on a store that overwrites, a racer that comes late leaves the winner alone', async ({ cluster }) => {
  const [store, stored, mayGoOn] = [cluster.openStore(), gate(), gate()]
  store.faults.put = async (put, key) => {
    await cluster.store.delete(key)
    const isNew = await put()
    stored.open()
    await mayGoOn.opened
    return isNew
  }
  const late = cluster.documents({ store }).create('room', { text: 'Late' })
  await stored.opened
  expect(await cluster.documents().create('room', { text: 'First' })).toBe(true)
  mayGoOn.open()
  expect([await late, await cluster.newcomerReads()]).toEqual([false, 'First'])
})
