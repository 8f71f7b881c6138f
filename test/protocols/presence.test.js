import { expect } from 'vitest'
import { withEachProvider } from '../support/test.js'
import { until } from '../support/until.js'

async function arrive(cluster, server, name) {
  const client = await cluster.join(server)
  client.awareness.setLocalState({ name })
  return client
}

const untilSees = (client, ...names) => until(() => String(client.others) === String(names))

withEachProvider((test) => {
  test('a newcomer sees who is already there, on any server', async ({ cluster }) => {
    const [one, two, three] = await cluster.servers(3)
    const [a] = [await arrive(cluster, one, 'A'), await arrive(cluster, two, 'B')]
    await untilSees(a, 'B')
    await untilSees(await arrive(cluster, three, 'C'), 'A', 'B')
    await untilSees(a, 'B', 'C')
  })

  test('when someone who echoed another’s presence leaves, only they go', async ({ cluster }) => {
    const [one, two] = await cluster.servers(2)
    const [a, b, c] = [
      await arrive(cluster, one, 'A'),
      await arrive(cluster, two, 'B'),
      await arrive(cluster, two, 'C'),
    ]
    await untilSees(b, 'A', 'C')
    // An edit behind the echo shows that the server has read it.
    b.type('echoed')
    await c.untilText('echoed')
    const removed = []
    c.awareness.on('change', (change) => removed.push(...change.removed))
    b.server = { url: 'ws://127.0.0.1:1' }
    b.cut()
    await Promise.all([untilSees(c, 'A'), untilSees(a, 'C')])
    expect(removed).toEqual([b.doc.clientID])
  })

  test('someone who reconnects, to another server, is seen again without moving', async ({ cluster }) => {
    const [one, two, three] = await cluster.servers(3)
    const [a, b] = [await arrive(cluster, one, 'A'), await arrive(cluster, two, 'B')]
    for (const next of [one, three]) {
      await untilSees(b, 'A')
      await a.goOffline()
      await untilSees(b)
      a.server = next
      await a.goOnline()
      // Sooner than the client's own renewal, which comes after 15 s.
      await until(() => b.others.length === 1, { timeout: 10_000 })
    }
    expect(b.others).toEqual(['A'])
  })
})
