// The app's permission callback. Both sides ask it, and its own CPU is counted for neither.
import { createServer } from 'node:http'

const server = createServer((_, response) => response.end('{"yaccess":"rw"}'))
server.listen(0, '127.0.0.1', () => console.log(`Listening on ws://127.0.0.1:${server.address().port}`))
