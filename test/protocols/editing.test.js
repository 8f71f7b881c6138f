import { expect } from 'vitest'
import { largeDocument } from '../support/documents.js'
import { withEachProvider } from '../support/test.js'
import { until } from '../support/until.js'

withEachProvider((test, provider) => {
  test('people on different servers see each other’s edits, and only those of their room', async ({ cluster }) => {
    const [one, two] = await cluster.servers(2)
    const [a, b, elsewhere] = await Promise.all([cluster.join(one), cluster.join(two), cluster.join(two, 'other')])
    a.type('hello')
    await b.untilText('hello')
    b.type(' 😀')
    await a.untilText('hello 😀')
    expect(elsewhere.text.toString()).toBe('')
    expect(await cluster.newcomerReads()).toBe('hello 😀')
  })

  test('edits made offline on both sides are merged', async ({ cluster }) => {
    const [one, two] = await cluster.servers(2)
    const [a, b] = await Promise.all([cluster.join(one), cluster.join(two)])
    a.type('middle')
    await b.untilText('middle')
    await a.goOffline()
    a.text.insert(0, 'start ')
    b.type(' end')
    await a.goOnline()
    await Promise.all([a, b].map((client) => client.untilText('start middle end')))
  })

  test('a deletion made offline, and nothing else, is relayed and saved', async ({ cluster }) => {
    cluster.worker()
    const [one, two] = await cluster.servers(2)
    const [a, b] = await Promise.all([cluster.join(one), cluster.join(two)])
    a.type('abc')
    await cluster.untilStored('abc')
    await a.goOffline()
    a.text.delete(1, 1)
    await a.goOnline()
    await b.untilText('ac')
    await cluster.untilStored('ac')
  })

  test('a room goes on after its log has been saved and removed', async ({ cluster }) => {
    cluster.worker()
    const [one, two] = await cluster.servers(2)
    const [a, b] = await Promise.all([cluster.join(one), cluster.join(two)])
    for (const text of ['a', 'ab', 'abc']) {
      a.type(text.at(-1))
      await b.untilText(text)
      await cluster.untilDrained()
      expect((await cluster.join(two)).syncs).toEqual([text])
    }
    expect([...a.closes, ...b.closes]).toEqual([])
  })

  test('a client that returns is sent only what it lacks, and writes nothing again', async ({ cluster }) => {
    await cluster.seed('room', largeDocument(200_000))
    const server = await cluster.server()
    const [a, b] = await Promise.all([cluster.join(server), cluster.join(server)])
    a.type('abc')
    a.text.delete(0, 1)
    await b.untilText('bc')
    await a.goOffline()
    b.type('d')
    await until(async () => (await cluster.newcomerReads()) === 'bcd')

    const [bytes, appends] = [a.bytesReceived, server.log.count('append')]
    await a.goOnline()
    a.type('e')
    await b.untilText('bcde')
    expect(a.bytesReceived - bytes).toBeLessThan(500)
    expect(server.log.count('append') - appends).toBe(1)
  })

  test('a crowd converges', async ({ cluster }) => {
    const servers = await cluster.servers(2)
    const size = provider === 'HTTP' ? 20 : 40
    const crowd = await Promise.all(Array.from({ length: size }, (_, index) => cluster.join(servers[index % 2])))
    for (const client of crowd) for (const letter of 'abc') client.type(letter)
    await until(() => crowd.every(({ text }) => text.length === 3 * size))
    expect(new Set(crowd.map(({ text }) => text.toString())).size).toBe(1)
  })
})
