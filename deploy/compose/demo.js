// Serves demos/auth-express beside the servers of docker-compose.yml.
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createApp } from '../../demos/auth-express/app.js'

const { AUTH_PRIVATE_KEY_FILE, RELAY_URL } = process.env
const PORT = 5173

const app = createApp({ privateKey: readFileSync(AUTH_PRIVATE_KEY_FILE, 'utf8'), relayUrl: RELAY_URL })
await once(app.listen(PORT), 'listening')

console.log(`Write: http://127.0.0.1:${PORT}/?user=writer\nRead:  http://127.0.0.1:${PORT}/?user=reader`)
