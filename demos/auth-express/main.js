// Starts the app and, beside it, a yrelay that trusts it. The key pair lasts for this run.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { devNull } from 'node:os'
import { fileURLToPath } from 'node:url'
import { parse } from 'dotenv'
import { createApp } from './app.js'

const YRELAY = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))
const { PORT = '3002', APP_PORT = '5173' } = process.env

const keys = parse(execFileSync(process.execPath, [YRELAY, 'keygen']))
const appUrl = `http://127.0.0.1:${APP_PORT}`
const app = createApp({ privateKey: keys.AUTH_PRIVATE_KEY, relayUrl: `ws://127.0.0.1:${PORT}` })
await once(app.listen(Number(APP_PORT), '127.0.0.1'), 'listening')

const settings = {
  PORT,
  HOST: '127.0.0.1',
  AUTH_PUBLIC_KEY: keys.AUTH_PUBLIC_KEY,
  AUTH_PERM_CALLBACK: `${appUrl}/permissions`,
}
// Not .env, whose keys and services are meant for another server.
const args = [YRELAY, '--dotenv', devNull]
const relay = spawn(process.execPath, args, { env: { ...process.env, ...settings }, stdio: 'inherit' })
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => relay.kill(signal))
relay.on('exit', (code) => process.exit(code ?? 1))

console.log(`Write: ${appUrl}/?user=writer\nRead:  ${appUrl}/?user=reader\nOwn:   ${appUrl}/?user=owner`)
