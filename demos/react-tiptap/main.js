// Serves the page and its tokens and, beside them, starts a yrelay that trusts those. The secret lasts for this run.
import { spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { devNull } from 'node:os'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import express from 'express'
import jwt from 'jsonwebtoken'
import './install.js'

const here = (path) => fileURLToPath(new URL(path, import.meta.url))
const { PORT = '3002', APP_PORT = '5173' } = process.env
const secret = randomBytes(32).toString('hex')

const { outputFiles } = await build({
  entryPoints: [here('src/page.tsx')],
  define: { RELAY_URL: JSON.stringify(`ws://127.0.0.1:${PORT}`) },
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
await once(app.listen(Number(APP_PORT), '127.0.0.1'), 'listening')

const env = { ...process.env, PORT, HOST: '127.0.0.1', AUTH_SECRET: secret }
// Not .env, whose keys and services are meant for another server.
const args = [here('../../dist/cli/main.js'), '--dotenv', devNull]
const relay = spawn(process.execPath, args, { env, stdio: 'inherit' })
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => relay.kill(signal))
relay.on('exit', (code) => process.exit(code ?? 1))

console.log(`Open in two windows: http://127.0.0.1:${APP_PORT}/`)
