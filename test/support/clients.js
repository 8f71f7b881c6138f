import { WebSocket } from 'ws'
import { WebsocketProvider } from 'y-websocket'
import { WebsocketProvider as OldWebsocketProvider } from 'y-websocket-1'
import * as Y from 'yjs'
import { until } from './until.js'

function yWebsocket(Provider) {
  return ({ url, room, doc, token, WebSocketPolyfill, options }) => {
    const params = token ? { yauth: token } : {}
    const provider = new Provider(url, encodeURIComponent(room), doc, {
      WebSocketPolyfill,
      params,
      disableBc: true,
      ...options,
    })
    return { provider, onSynced: (listener) => provider.on('sync', (isSynced) => isSynced && listener()) }
  }
}

export const PROVIDERS = {
  'y-websocket 3': yWebsocket(WebsocketProvider),
  'y-websocket 1.5': yWebsocket(OldWebsocketProvider),
}

/** A stock provider, and what happened to it. `server.url` is read on each dial, as if through a load balancer. */
export class Client {
  /** The text at each moment that it was told it was synced. */
  syncs = []
  /** The code and reason of each close, and the status of each refused upgrade. */
  closes = []
  refusals = []
  dials = 0
  bytesReceived = 0
  bytesSent = 0
  socket

  constructor(server, room, { provider = 'y-websocket 3', doc = new Y.Doc(), token, ...options } = {}) {
    this.server = server
    this.doc = doc
    this.text = doc.getText('text')
    const made = PROVIDERS[provider]({
      url: 'ws://server',
      room,
      doc,
      token,
      options,
      WebSocketPolyfill: recordingSocket(this),
    })
    made.onSynced(() => this.syncs.push(this.text.toString()))
    this.provider = made.provider
    this.awareness = made.provider.awareness
  }

  get isSynced() {
    return this.provider.synced && this.socket?.readyState === WebSocket.OPEN
  }

  /** The `name` in each other client's presence. */
  get others() {
    const states = [...this.awareness.getStates()].filter(([id]) => id !== this.doc.clientID)
    return states.flatMap(([, { name }]) => name ?? []).sort()
  }

  type(text) {
    this.text.insert(this.text.length, text)
  }

  async untilSynced() {
    await until(() => this.isSynced)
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
    this.provider.disconnect()
    await until(() => this.socket.readyState === WebSocket.CLOSED)
  }

  async goOnline() {
    await this.provider.connect()
    await this.untilSynced()
  }

  destroy() {
    this.provider.destroy()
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
