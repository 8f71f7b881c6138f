import { expect } from 'vitest'
import { apiOf } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'

/** Of so many listings, one after the other. */
export async function statuses(count, server, token, headers) {
  const found = []
  while (found.length < count) found.push((await apiOf(server, token).get('/docs', headers)).status)
  return found
}

export async function expectOneCount(cluster, openLog) {
  const start = () => cluster.server({ log: openLog(), auth: { publicKey }, rateLimit: 3 })
  const [one, other] = [await start(), await start()]
  // Their counts are in different shards.
  for (const sub of ['ann', 'bob', 'cyd']) {
    const token = tokenFor('admin', { sub })
    expect([...(await statuses(2, one, token)), ...(await statuses(2, other, token))]).toEqual([200, 200, 200, 429])
  }
}
