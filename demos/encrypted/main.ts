// Serves the page and, beside it, starts a yrelay that needs no setting for encrypted rooms.
import { fileURLToPath } from 'node:url'
import express from 'express'
import { listen, readPorts, startRelay } from '../../scripts/demo.js'

const { appPort, relayPort } = readPorts('demo:encrypted', 'Serves an editor whose key is in its link.')

const app = express().use(
  express.static(fileURLToPath(new URL('encrypted', import.meta.url)), { index: 'encrypted.html' }),
)
app.get('/server.txt', (_, response) => response.type('text').send(`ws://127.0.0.1:${relayPort}`))
await listen(app, appPort)
startRelay({ PORT: relayPort })

console.log(`Open http://127.0.0.1:${appPort}/, and then its link in a second window.`)
