import { Server as Server4 } from '@hocuspocus/server'
import { Server as Server3 } from 'hocuspocus-server-3'
import { WebSocket } from 'ws'
import { HOCUSPOCUS } from './clients.js'
import { until } from './until.js'

export const HOCUSPOCUS_SERVERS = { 'Hocuspocus server 4': Server4, 'Hocuspocus server 3': Server3 }

/** A real @hocuspocus/server. */
export async function startHocuspocus(cluster, version, configuration) {
  const local = { port: 0, address: '127.0.0.1', quiet: true, stopOnSignals: false }
  const server = new HOCUSPOCUS_SERVERS[version]({ ...local, ...configuration })
  const instance = await server.listen()
  let closing
  const close = () => (closing ??= server.destroy())
  cluster.onStop(close)
  return { instance, close, url: `ws://127.0.0.1:${server.address.port}` }
}

/** One stock socket for many documents. Each provider that `open` gives lists its `events`. */
export function shareSocket(cluster, server, version = cluster.provider) {
  const { HocuspocusProvider, HocuspocusProviderWebsocket } = HOCUSPOCUS[version]
  const providers = []
  const socket = { dials: 0, closes: [] }
  socket.connection = new HocuspocusProviderWebsocket({
    url: server.url,
    delay: 100,
    minDelay: 100,
    WebSocketPolyfill: class extends WebSocket {
      constructor(url) {
        super(url)
        socket.dials++
        this.on('close', (code) => socket.closes.push(code))
        // The provider drops its own listener before it closes a socket that is still connecting.
        this.on('error', (error) => (socket.error = error))
      }
    },
  })
  cluster.onStop(() => {
    for (const provider of providers) provider.destroy()
    socket.connection.destroy()
  })

  socket.open = (name, options) => {
    const shared = { websocketProvider: socket.connection, broadcast: false, quiet: true }
    const provider = new HocuspocusProvider({ name, ...shared, ...options })
    const events = []
    provider.on('authenticated', () => events.push(`authenticated ${provider.authorizedScope}`))
    provider.on('authenticationFailed', ({ reason }) => events.push(`refused ${reason}`))
    provider.on('synced', ({ state }) => state && events.push(`synced "${provider.text}"`))
    provider.on('stateless', ({ payload }) => events.push(`stateless ${payload}`))
    provider.on('close', () => events.push('close'))
    providers.push(Object.assign(provider, { events, text: provider.document.getText('text') }))
    provider.attach?.()
    return provider
  }
  socket.join = (name, options) => untilSaved(socket.open(name, options))
  return socket
}

export async function untilSaved(provider) {
  await until(() => provider.synced && provider.unsyncedChanges <= 0)
  return provider
}

export const untilText = (provider, text) => until(() => provider.text.toString() === text)
export const untilEvent = (provider, event) => until(() => provider.events.includes(event))
