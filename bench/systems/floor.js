// The least that a relay can do: one process, no log, no store, no auth.
import { WebSocketServer } from 'ws'

const EMPTY_STEP_2 = Uint8Array.of(0, 1, 2, 0, 0)
const rooms = new Map()

const server = new WebSocketServer({ host: '127.0.0.1', port: 0 }, () => {
  console.log(`Listening on ws://127.0.0.1:${server.address().port}`)
})
server.on('connection', (socket, { url }) => {
  const [name] = url.split('?')
  const room = rooms.get(name) ?? new Set()
  rooms.set(name, room.add(socket))
  socket.on('close', () => room.delete(socket)).on('error', console.error)
  socket.on('message', (message) => {
    if (message[0] === 0 && message[1] === 0) return socket.send(EMPTY_STEP_2)
    for (const other of room) if (other !== socket) other.send(message)
  })
})
