import { expect } from 'vitest'
import { embeddedTest as test } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { until } from '../support/until.js'
import { open, testMoving } from './fallback.js'

testMoving(['y-websocket 3', 'Hocuspocus 4'])

test('an upgrade that is never answered counts as blocked', async ({ cluster }) => {
  const { untilOn, client } = await open(cluster, await cluster.server(), { mode: 'stalled', connectTimeout: 100 })
  await untilOn('http')
  expect(client.closes).toEqual([])
})

test('a refusal is not taken for a blocked network', async ({ cluster }) => {
  const server = await cluster.server({ auth: { publicKey } })
  const token = tokenFor('rw', { yrooms: { other: 'rw' } })
  const [hidden, told] = await Promise.all(
    ['y-websocket 3', 'Hocuspocus 4'].map((provider) => open(cluster, server, { mode: 'up', provider, token })),
  )
  // A browser would not show the status of the upgrade, so one request has to find it out.
  await until(() => hidden.client.refusals.length >= 3 && told.client.denials.length > 0)
  expect([hidden.client.requests, told.client.requests]).toEqual([1, 0])
  expect(hidden.fallback).toMatchObject({ transport: 'websocket', synced: false, error: { code: 'forbidden' } })

  hidden.link.mode = 'down'
  hidden.client.provider.params.yauth = tokenFor('read-only')
  await hidden.untilOn('http')
  expect(hidden.fallback).toMatchObject({ readOnly: true, error: undefined })
})
