// Serves the page and its tokens and, beside them, starts a yrelay that trusts those. The secret lasts for this run.
import { randomBytes } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import express from 'express'
import jwt from 'jsonwebtoken'
import { listen, readPorts, startRelay } from '../../scripts/demo.js'

const here = (path) => fileURLToPath(new URL(path, import.meta.url))
const { appPort, relayPort } = readPorts('demo:tiptap', 'Serves a Tiptap editor in a React page.')
await import('./install.js')
const secret = randomBytes(32).toString('hex')

const { outputFiles } = await build({
  entryPoints: [here('src/page.tsx')],
  define: { RELAY_URL: JSON.stringify(`ws://127.0.0.1:${relayPort}`) },
  bundle: true,
  minify: true,
  format: 'esm',
  write: false,
})

const app = express().use(express.static(here('public')))
app.get('/page.js', (_, response) => response.type('js').send(outputFiles[0].text))
// A real app takes the user and their access from its session, never from the URL.
app.post('/token', (request, response) => {
  const yrooms = { 'tiptap/*': request.query.view === 'read-only' ? 'read-only' : 'rw' }
  response.type('text').send(jwt.sign({ sub: 'guest', yrooms }, secret, { expiresIn: '5m' }))
})
await listen(app, appPort)
startRelay({ PORT: relayPort, AUTH_SECRET: secret })

console.log(`Open in two windows: http://127.0.0.1:${appPort}/`)
