import { createYjsProvider } from '@y-sweet/client'
import { DocumentManager } from '@y-sweet/sdk'
import jwt from 'jsonwebtoken'
import { tokenFor } from './auth.js'

export const Y_SWEET_SECRET = 'thirty-two characters, for tests'

/** The stock SDK, for the server at this URL. */
export const sdkFor = (url, token) =>
  new DocumentManager(`${url.replace(/^(ws|http):\/\//, `ys://${token ? `${token}@` : ''}`)}/y-sweet`)

/** Plays an app's backend, which gives a user a client token with the name, access and end of their yrelay token. */
async function clientTokenFor(server, room, userToken) {
  const { sub, yrooms, exp } = userToken ? jwt.decode(userToken) : {}
  const token = userToken && tokenFor('admin', exp && { exp })
  const { url } = server
  const sdk = sdkFor(url, token)
  const request = { userId: sub, authorization: yrooms?.['*'] === 'read-only' ? 'read-only' : 'full' }
  const name = encodeURIComponent(room)
  // Only the HTTP API creates a document whose name y-sweet would not allow.
  if (/^[\w-]+$/.test(room)) await sdk.createDoc(room)
  else
    await fetch(`${url.replace('ws', 'http')}/api/v1/docs/${name}`, {
      method: 'PUT',
      headers: token && { authorization: `Bearer ${token}` },
      body: Uint8Array.of(0, 0),
    })
  const clientToken = await sdk.getClientToken(name, request)
  return { ...clientToken, url: clientToken.url.replace(url, 'ws://server') }
}

/**
 * The stock provider dials again whenever its socket closes, even after `disconnect` or `destroy`.
 * So it is kept offline as a dead network would do it, by sockets that never open.
 */
export function ySweet({ client, room, doc, token, WebSocketPolyfill, options }) {
  let isOffline = false
  let unanswered
  function Socket(url) {
    if (!isOffline) return new WebSocketPolyfill(url)
    unanswered = url
    return { close() {} }
  }
  Socket.OPEN = WebSocketPolyfill.OPEN
  let isDestroyed = false
  const { authEndpoint = () => clientTokenFor(client.server, room, token), ...rest } = options
  const provider = createYjsProvider(doc, room, () => (isDestroyed ? new Promise(() => {}) : authEndpoint()), {
    WebSocketPolyfill: Socket,
    showDebuggerLink: false,
    ...rest,
  })
  const connection = {
    disconnect() {
      isOffline = true
      unanswered = undefined
      client.socket?.close()
    },
    connect() {
      isOffline = false
      if (unanswered) provider.bindWebsocket(new WebSocketPolyfill(unanswered))
      unanswered = undefined
    },
    destroy() {
      isOffline = isDestroyed = true
    },
  }
  return { provider, connection, onSynced: (listener) => provider.on('sync', (isSynced) => isSynced && listener()) }
}
