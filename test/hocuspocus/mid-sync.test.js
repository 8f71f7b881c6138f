import { expect } from 'vitest'
import { WebSocket } from 'ws'
import { HOCUSPOCUS } from '../support/clients.js'
import { updateWith } from '../support/documents.js'
import { test } from '../support/test.js'
import { until } from '../support/until.js'

const TEXT = 'x'.repeat(2_000_000)

test.for([
  ['with a token', 'token'],
  ['without a token', undefined],
])('a provider %s that starts over in the middle of a slow sync is sent everything', async ([, token], { cluster }) => {
  await cluster.seed('room', updateWith(TEXT))
  const { HocuspocusProvider, HocuspocusProviderWebsocket } = HOCUSPOCUS['Hocuspocus 2']
  const pongs = []
  const socket = new HocuspocusProviderWebsocket({
    url: (await cluster.server()).url,
    WebSocketPolyfill: class extends WebSocket {
      constructor(url) {
        super(url, { autoPong: false })
        this.on('ping', (data) => pongs.push(() => this.pong(data)))
      }
    },
  })
  const provider = new HocuspocusProvider({ websocketProvider: socket, name: 'room', token, broadcast: false })
  cluster.onStop(() => [provider, socket].forEach((part) => part.destroy()))
  const lengths = []
  provider.on('synced', ({ state }) => state && lengths.push(provider.document.getText('text').length))

  // The late answer makes the link look slow, and the provider misses the piece that follows it.
  await until(() => pongs.length > 0)
  provider.disconnect()
  const measuredAt = performance.now() + 300
  await until(() => performance.now() > measuredAt)
  pongs.shift()()
  await until(() => pongs.length > 0)
  await provider.connect()
  await until(() => (pongs.splice(0).forEach((pong) => pong()), lengths.length > 0))
  expect(lengths[0]).toBe(TEXT.length)
})
