import { expect } from 'vitest'
import { apiOf } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'
import { sdkFor } from '../support/y-sweet.js'

const WAYS = {
  'a key': [{ auth: { publicKey } }, (sub) => tokenFor('admin', { sub })],
  'the hook': [{ authorize: ({ token }) => ({ user: token, access: 'admin' }) }, (user) => user],
}

for (const [way, [options, as]] of Object.entries(WAYS)) {
  test(`with ${way}, a client token spends only the count of its minter's user`, async ({ cluster }) => {
    const server = await cluster.server({ ...options, rateLimit: 2 })
    await cluster.documents().create('room', { text: 'x' })
    async function mintedBy(minter) {
      const token = await sdkFor(server.url, as(minter)).getClientToken('room', { userId: 'ann' })
      return { provider: 'y-sweet', authEndpoint: async () => token }
    }
    const [one, other] = [await mintedBy('one'), await mintedBy('other')]
    for (let joins = 0; joins < 2; joins++) await cluster.join(server, 'room', one)
    const third = cluster.client(server, 'room', one)
    await until(() => third.refusals[0] ?? third.closes[0])
    expect(third.syncs).toEqual([])
    third.destroy()

    expect((await apiOf(server, as('ann')).get('/docs')).status).toBe(200)
    expect((await cluster.join(server, 'room', other)).refusals).toEqual([])
  })
}
