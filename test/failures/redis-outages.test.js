import { expect } from 'vitest'
import { withEachProvider } from '../support/test.js'

withEachProvider((test) => {
  test('L11: a room’s last edit arrives though the subscription was cut just before it', async ({ cluster }) => {
    const [one, two] = await cluster.servers(2)
    const [a, b] = await Promise.all([cluster.join(one), cluster.join(two)])
    expect(await cluster.redis.call('CLIENT', 'KILL', 'TYPE', 'pubsub')).toBe(2)
    a.type('last')
    await b.untilText('last')
    expect(b.closes).toEqual([])
  })
})
