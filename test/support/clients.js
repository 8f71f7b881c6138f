import * as Hocuspocus4 from '@hocuspocus/provider'
import { WebsocketProvider as Yjs14Provider } from '@y/websocket'
import * as Y14 from '@y/y'
import * as Hocuspocus2 from 'hocuspocus-provider-2'
import * as Hocuspocus3 from 'hocuspocus-provider-3'
import { WebSocket } from 'ws'
import { WebsocketProvider } from 'y-websocket'
import { WebsocketProvider as OldWebsocketProvider } from 'y-websocket-1'
import * as Y from 'yjs'
import { HttpProvider } from 'yrelay/client'
import { until } from './until.js'
import { ySweet } from './y-sweet.js'
import { Doc14 } from './yjs14.js'

// y-websocket's resync timer looks for it, whichever class it was given.
globalThis.WebSocket ??= WebSocket

function yWebsocket(Provider) {
  return ({ url, room, doc, token, WebSocketPolyfill, options }) => {
    const params = token ? { yauth: token } : {}
    const provider = new Provider(url, encodeURIComponent(room), doc, {
      WebSocketPolyfill,
      params,
      disableBc: true,
      ...options,
    })
    return {
      provider,
      connection: provider,
      onSynced: (listener) => provider.on('sync', (isSynced) => isSynced && listener()),
    }
  }
}

function hocuspocus({ HocuspocusProvider, HocuspocusProviderWebsocket }) {
  return ({ url, room, doc, token, WebSocketPolyfill, options }) => {
    // Redialling as quickly as y-websocket does keeps the tests short.
    const connection = new HocuspocusProviderWebsocket({
      url,
      WebSocketPolyfill,
      delay: 100,
      minDelay: 100,
      maxDelay: 2500,
    })
    const settings = { websocketProvider: connection, name: room, document: doc, token, broadcast: false, quiet: true }
    const provider = new HocuspocusProvider({ ...settings, ...options })
    provider.attach?.()
    return { provider, connection, onSynced: (listener) => provider.on('synced', ({ state }) => state && listener()) }
  }
}

function http({ url, client, room, doc, token, options }) {
  const provider = new HttpProvider(url, room, doc, {
    token,
    fetch: recordingFetch(client),
    maxBackoff: 2500,
    ...options,
  })
  client.dials++
  provider.on('status', (status) => status === 'connecting' && client.dials++)
  return {
    provider,
    connection: provider,
    onSynced: (listener) => provider.on('synced', (isSynced) => isSynced && listener()),
  }
}

export const HOCUSPOCUS = { 'Hocuspocus 4': Hocuspocus4, 'Hocuspocus 3': Hocuspocus3, 'Hocuspocus 2': Hocuspocus2 }

export const SOCKET_PROVIDERS = {
  'y-websocket 3': yWebsocket(WebsocketProvider),
  'y-websocket 1.5': yWebsocket(OldWebsocketProvider),
  ...Object.fromEntries(Object.entries(HOCUSPOCUS).map(([name, exports]) => [name, hocuspocus(exports)])),
  'Yjs 14': yWebsocket(Yjs14Provider),
  'y-sweet': ySweet,
}

export const PROVIDERS = { ...SOCKET_PROVIDERS, HTTP: http }

/** An empty document of the Yjs that this provider works with. */
export const docFor = (provider) => (provider === 'Yjs 14' ? new Doc14() : new Y.Doc())

/** The library whose functions, such as `applyUpdate`, take this document. */
export const yjsOf = (doc) => (doc instanceof Y14.Doc ? Y14 : Y)

/** A provider, and what happened to it. `server.url` is read on each dial or request, as if through a load balancer. */
export class Client {
  /** The text at each moment that it was told it was synced. */
  syncs = []
  /** The code and reason of each close, and the status of each refused upgrade. A refused request is in both. */
  closes = []
  refusals = []
  /** The reasons for which Hocuspocus was refused its document. */
  denials = []
  dials = 0
  bytesReceived = 0
  bytesSent = 0
  socket
  /** How many requests it has made, and the `AbortController` of each that is under way. */
  requests = 0
  pending = new Set()

  constructor(
    server,
    room,
    { provider = 'y-websocket 3', doc = docFor(provider), token = server.token, ...options } = {},
  ) {
    this.server = server
    this.doc = doc
    this.text = doc.getText('text')
    const made = PROVIDERS[provider]({
      url: 'ws://server',
      client: this,
      room,
      doc,
      token,
      options,
      WebSocketPolyfill: recordingSocket(this),
    })
    made.onSynced(() => {
      this.syncs.push(this.text.toString())
      this.onSynced?.()
    })
    made.provider.on('authenticationFailed', ({ reason }) => this.denials.push(reason))
    this.provider = made.provider
    this.connection = made.connection
    this.awareness = made.provider.awareness
  }

  get isSynced() {
    return this.provider.synced && (!this.socket || this.socket.readyState === WebSocket.OPEN)
  }

  /** The `name` in each other client's presence. */
  get others() {
    const states = [...this.awareness.getStates()].filter(([id]) => id !== this.doc.clientID)
    return states.flatMap(([, { name }]) => name ?? []).sort()
  }

  type(text) {
    this.text.insert(this.text.length, text)
  }

  async untilSynced(options) {
    await until(() => this.isSynced, options)
    return this
  }

  async untilText(expected, options) {
    try {
      await until(() => this.text.length === expected.length && this.text.toString() === expected, options)
    } catch (cause) {
      const shown = (text) => JSON.stringify(text.slice(0, 200))
      throw new Error(`Expected ${shown(expected)} but have ${shown(this.text.toString())}`, { cause })
    }
  }

  async goOffline() {
    this.connection.disconnect()
    await until(() => (this.socket ? this.socket.readyState === WebSocket.CLOSED : this.pending.size === 0))
  }

  /** Breaks its connections, as a network would. */
  cut() {
    this.socket?.terminate()
    for (const request of this.pending) request.abort()
  }

  async goOnline() {
    this.connection.connect()
    await this.untilSynced()
  }

  destroy() {
    this.provider.destroy()
    if (this.connection !== this.provider) this.connection.destroy()
    this.doc.destroy()
    this.socket?.terminate()
  }
}

function recordingSocket(client) {
  return class extends WebSocket {
    constructor(url, protocols) {
      super(url.replace('ws://server', client.server.url), protocols, { maxPayload: 0 })
      client.socket = this
      client.dials++
      this.on('open', () => client.onOpen?.())
      this.on('close', (code, reason) => client.closes.push({ code, reason: String(reason) }))
      this.on('message', (data) => (client.bytesReceived += data.byteLength))
      this.on('error', ({ message }) =>
        client.refusals.push(...(/response: (\d+)/.exec(message)?.slice(1).map(Number) ?? [])),
      )
    }

    send(data) {
      client.bytesSent += data.byteLength
      super.send(data)
    }
  }
}

export function recordingFetch(client) {
  return async (url, request) => {
    const cut = new AbortController()
    client.requests++
    client.bytesSent += request.body.length
    client.pending.add(cut)
    request.signal.addEventListener('abort', () => cut.abort())
    try {
      const target = String(url).replace('http://server', client.server.url.replace(/^ws/, 'http'))
      const response = await fetch(target, { ...request, signal: cut.signal })
      const body = Buffer.from(await response.arrayBuffer())
      if (response.ok) {
        client.bytesReceived += body.length
      } else {
        client.refusals.push(response.status)
        client.closes.push({ code: response.status, reason: String(body[0] === 123 ? JSON.parse(body).detail : body) })
      }
      return new Response(body, response)
    } finally {
      client.pending.delete(cut)
    }
  }
}
