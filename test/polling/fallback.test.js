import { describe, expect } from 'vitest'
import { withFallback } from '../../integrations/client/index.ts'
import { embeddedTest as test } from '../support/api.js'
import { publicKey, tokenFor } from '../support/auth.js'
import { linkTo } from '../support/services/link.js'
import { until } from '../support/until.js'
import { watchRemovals } from './support.js'

const auth = { publicKey }
const ROOM = 'team/a b?'

/** A stock client whose sockets go through `link`, and whose requests do not. */
async function open(cluster, server, { mode, connectTimeout, ...options }) {
  const link = Object.assign(await linkTo(cluster, server.port), { mode })
  const client = cluster.client(link, ROOM, options)
  function fetch(url, request) {
    client.requests++
    return globalThis.fetch(String(url).replace('http://server', server.http), request)
  }
  const fallback = withFallback(client.provider, { fetch, connectTimeout })
  const untilOn = (transport) => until(() => fallback.transport === transport && fallback.synced)
  return { link, client, fallback, untilOn }
}

describe.each(['y-websocket 3', 'y-websocket 1.5', 'Hocuspocus 4', 'Hocuspocus 3', 'Hocuspocus 2'])(
  '%s',
  (provider) => {
    test('moves to HTTP and back, with nothing lost or doubled and no cursor dropped', async ({ cluster }) => {
      const server = await cluster.server({ auth })
      const token = tokenFor('rw')
      const bob = await cluster.join(server, ROOM, { token })
      bob.type('start')
      bob.awareness.setLocalState({ name: 'Bob' })
      const { link, client: ada, fallback, untilOn } = await open(cluster, server, { mode: 'down', provider, token })
      ada.awareness.setLocalState({ name: 'Ada' })
      await untilOn('http')
      await until(() => String([ada.others, bob.others]) === 'Bob,Ada')
      expect(ada.syncs).toEqual(['start'])

      const removals = [ada, bob].map(watchRemovals)
      const typed = ['start']
      const typing = setInterval(() => {
        typed.push(` ${typed.length}`)
        ada.type(typed.at(-1))
      }, 20)
      cluster.onStop(() => clearInterval(typing))
      const { dials } = ada
      await until(() => ada.dials > dials && ada.closes.length > dials && bob.text.length > 10)
      link.mode = 'up'
      await untilOn('websocket')
      expect([removals, fallback.http.status]).toEqual([[[], []], 'disconnected'])

      link.mode = 'down'
      link.cut()
      await untilOn('http')
      clearInterval(typing)
      await until(() => fallback.hasUnsavedChanges === false)
      await bob.untilText(typed.join(''))
      await until(() => String([ada.others, bob.others]) === 'Bob,Ada', { timeout: 5000 })

      ada.connection.disconnect()
      ada.type(' offline')
      await until(() => bob.others.length === 0 && !fallback.synced)
      expect(await cluster.documents().getContent(ROOM, 'text', { format: 'text' })).toMatchObject({
        content: typed.join(''),
      })
    })
  },
)

test('an upgrade that is never answered counts as blocked', async ({ cluster }) => {
  const { untilOn, client } = await open(cluster, await cluster.server(), { mode: 'stalled', connectTimeout: 100 })
  await untilOn('http')
  expect(client.closes).toEqual([])
})

test('a refusal is not taken for a blocked network', async ({ cluster }) => {
  const server = await cluster.server({ auth })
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
