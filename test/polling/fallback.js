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
export async function open(cluster, server, { mode, connectTimeout, ...options }) {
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

export function testMoving(providers) {
  describe.each(providers)('%s', (provider) => {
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
  })
}
