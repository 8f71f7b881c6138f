import { expect } from 'vitest'
import { WebsocketProvider } from 'y-websocket'
import { WebSocket } from 'ws'
import * as Y from 'yjs'
import { withFallback } from '../../integrations/client/index.ts'
import { embeddedTest as test } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { linkTo } from '../support/services/link.js'
import { until } from '../support/until.js'
import { open, testMoving } from './fallback.js'

testMoving(['y-websocket 3', 'Hocuspocus 4'])

test('an upgrade that is never answered counts as blocked', async ({ cluster }) => {
  const { untilOn, client } = await open(cluster, await cluster.server(), { mode: 'stalled', connectTimeout: 100 })
  await untilOn('http')
  expect(client.closes).toEqual([])
})

test("a bare % in y-websocket's room means the same room on both transports", async ({ cluster }) => {
  const server = await cluster.server()
  await cluster.documents().edit('100% é', (doc) => doc.getText('text').insert(0, 'found'))
  const blocked = Object.assign(await linkTo(cluster, server.port), { mode: 'down' })
  for (const { url } of [server, blocked]) {
    const doc = new Y.Doc()
    const provider = new WebsocketProvider(url, '100%%20%C3%A9', doc, { WebSocketPolyfill: WebSocket, disableBc: true })
    cluster.onStop(() => (provider.destroy(), doc.destroy()))
    const fallback = withFallback(provider, { url: server.url })
    await until(() => doc.getText('text').toString() === 'found')
    expect(fallback.transport).toBe(url === server.url ? 'websocket' : 'http')
  }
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
