import * as encoding from 'lib0/encoding'
import { WebSocket } from 'ws'

export const hex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex')

function withBuffer(head, body) {
  return encoding.encode((encoder) => {
    encoding.writeUint8Array(encoder, Uint8Array.from(head))
    encoding.writeVarUint8Array(encoder, body)
  })
}

/** y-websocket's messages. */
export const wire = {
  step1: (stateVector = hex('00')) => withBuffer([0, 0], stateVector),
  step2: (update) => withBuffer([0, 1], update),
  update: (update) => withBuffer([0, 2], update),
  presence: (client, clock, json) =>
    withBuffer(
      [1],
      encoding.encode((encoder) => {
        for (const number of [1, client, clock]) encoding.writeVarUint(encoder, number)
        encoding.writeVarString(encoder, json)
      }),
    ),
}

/** A socket for sending what no stock client would. Gives `{ status }` if the upgrade is refused. */
export function dial(url, options = {}) {
  const socket = new WebSocket(url, options.protocols, { maxPayload: 0, ...options })
  socket.received = []
  socket.on('message', (message) => socket.received.push(message))
  socket.closed = new Promise((resolve) =>
    socket.on('close', (code, reason) => resolve({ code, reason: String(reason) })),
  )
  return new Promise((resolve, reject) => {
    socket.on('open', () => resolve(socket)).on('error', reject)
    socket.on('unexpected-response', async (_, response) => {
      resolve({ status: response.statusCode, reason: Buffer.concat(await response.toArray()).toString() })
    })
  })
}
